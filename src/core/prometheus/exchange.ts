// One attempt at a call: its parameters, credentials, redirects and reply.
import { printableUrl } from '../model/secrets';
import { type Envelope, notPrometheus, openEnvelope, partialAnswer } from './envelope';
import { Fault } from './fault';
import { openHttp } from './http';
import type { Fields, Settings } from './settings';
import type { Bounds, HttpReply, HttpRequest } from './transport';

/** One call of the API, and how to read its data. */
export interface Call<T> {
  /** The path after `/api/v1/`. */
  readonly endpoint: string;
  readonly params: Fields;
  /** Warnings that do not make the answer partial. */
  readonly expected?: RegExp;
  readonly getOnly?: boolean;
  readonly read: (data: unknown) => T | undefined;
}

/** Makes one attempt at a call. Rejects with a `Fault`, or with the signal's reason. */
export type Exchange = <T>(call: Call<T>, bounds: Bounds) => Promise<Envelope<T>>;

const MAX_REDIRECTS = 5;

/** `settings.url` is the bare address here: its credentials and parameters have been moved out. */
export function createExchange(settings: Settings, params: URLSearchParams): Exchange {
  const { peer, send } = openHttp({ ...settings, url: `${settings.url}?${params}` });
  let isThanos = false;
  const isAnonymous =
    !peer.hasCredentials && Object.keys(settings.headers ?? {}).length + params.size === 0;
  let acceptsPost = true;

  /** Where a redirect leads, if the call may go there with everything that it carries. */
  function redirectTarget(from: URL, location: string, endpoint: string, hops: number): URL {
    if (!URL.canParse(location, from.href)) throw notPrometheus(peer);
    const { origin, pathname, protocol } = new URL(location, from);
    const isApi = /^https?:$/.test(protocol) && pathname.endsWith(`/api/v1/${endpoint}`);
    const obstacle = [
      !isApi &&
        ", probably a login page. Use the API's own URL, with credentials that need no browser.",
      settings.followRedirects === false && ', and follow_redirects is off. Use that address.',
      hops > MAX_REDIRECTS && ' in a loop. Check the proxy in front of it.',
      origin !== from.origin &&
        !isAnonymous &&
        ', another server. Credentials and headers are not passed on: if you trust it, use its address.',
    ].find(Boolean);
    if (!obstacle) return new URL(origin + pathname);
    const text = `${peer.url} redirects to ${printableUrl(origin + pathname)}${obstacle}`;
    throw new Fault('unreachable', text, { blame: 'unclear' });
  }

  async function follow(call: Call<unknown>, bounds: Bounds): Promise<HttpReply> {
    const defaults = defaultParams(settings, isThanos).filter(([name]) => !params.has(name));
    const form = new URLSearchParams([...defaults, ...Object.entries(call.params)]);
    let target = new URL(`${settings.url}/api/v1/${call.endpoint}`);
    for (let hops = 0; ;) {
      const request = requestFor(target, form, acceptsPost && !call.getOnly, params);
      const reply = await send(request, bounds);
      const location = reply.status >= 300 && reply.status < 400 && reply.headers.location;
      if (location) target = redirectTarget(target, location, call.endpoint, ++hops);
      else if (request.method === 'POST' && [405, 501].includes(reply.status)) acceptsPost = false;
      else return reply;
    }
  }

  return async (call, bounds) => {
    const wasThanos = isThanos;
    let envelope = openEnvelope(await follow(call, bounds), peer);
    // Only Thanos adds this field. A range query that was sent before that was known is sent again.
    isThanos ||= 'analysis' in Object(envelope.data);
    if (isThanos && !wasThanos && call.endpoint === 'query_range') {
      envelope = openEnvelope(await follow(call, bounds), peer);
    }
    const warnings = envelope.warnings.filter((warning) => !call.expected?.test(warning));
    if (warnings.length > 0 && !settings.allowPartial) throw partialAnswer(peer, warnings);
    const data = call.read(envelope.data);
    if (data === undefined) throw notPrometheus(peer);
    return { data, warnings };
  };
}

/** The user's parameters stay in the URL, where gateways look for them. */
function requestFor(
  target: URL,
  form: URLSearchParams,
  post: boolean,
  params: URLSearchParams,
): HttpRequest {
  const url = new URL(target);
  const given = [...params].filter(([, value]) => value !== '');
  const search = String(new URLSearchParams(post ? given : [...given, ...form]));
  // SigV4 reads `+` as a plus sign, so a space has to be written as %20.
  url.search = search.replaceAll('+', '%20');
  // A query frontend's cache would hide data that has arrived late.
  const headers = { 'cache-control': 'no-store' };
  return post
    ? { method: 'POST', url, headers, body: String(form) }
    : { method: 'GET', url, headers };
}

/**
 * By default Thanos and VictoriaMetrics may leave out a store, Thanos may read five-minute averages
 * in place of samples, and VictoriaMetrics may shift the steps. These turn that off. Other servers
 * ignore them.
 */
function defaultParams(settings: Settings, isThanos: boolean): [string, string][] {
  // Google's APIs are strict about parameters that they do not know.
  if (new URL(settings.url).hostname.endsWith('.googleapis.com')) return [];
  const whole = { partial_response: 'false', deny_partial_response: '1' };
  // Thanos Query Frontend drops a 0, which leaves the choice to `--query.auto-downsampling`.
  const raw = { max_source_resolution: isThanos ? '1s' : '0' };
  return Object.entries({ ...(!settings.allowPartial && whole), ...raw, nocache: '1' });
}
