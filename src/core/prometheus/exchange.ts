// One attempt at a call: its parameters, credentials, redirects and reply.
import { namesCredential, namesTenant, printableUrl } from '../model/secrets';
import { credentialsIn } from './address';
import { createAuthorizer } from './auth';
import { notPrometheus, openEnvelope, partialAnswer } from './envelope';
import { Fault, type Peer } from './fault';
import type { Samples } from './sample-lists';
import { basicToken, createSecrets, type Secrets } from './secrets';
import { DEFAULTS, type Fields, type Settings } from './settings';
import { createTransport, type HttpReply, type HttpRequest } from './transport';

/** One call of the API, and how to read its data. */
export interface Call<T> {
  /** The path after `/api/v1/`. */
  readonly endpoint: string;
  readonly params: Fields;
  /** Warnings that do not make the answer partial. */
  readonly expected?: RegExp;
  readonly getOnly?: boolean;
  readonly read: (data: unknown, lists: readonly Samples[]) => T | undefined;
}

export interface Response<T> {
  readonly data: T;
  readonly warnings: readonly string[];
}

interface Attempt {
  readonly timeout: number;
  readonly signal: AbortSignal;
  readonly bypassCache: boolean;
}

/** Makes one attempt at a call. Rejects with a `Fault`, or with the signal's reason. */
export type Exchange = <T>(call: Call<T>, attempt: Attempt) => Promise<Response<T>>;

/** `settings.url` is the bare address here: its credentials and parameters have been moved out. */
export function createExchange(settings: Settings, params: URLSearchParams): Exchange {
  const { url, auth, headers = {}, maxReplyBytes: maxBytes = DEFAULTS.maxReplyBytes } = settings;
  const secrets = secretsOf(settings, params);
  const names = [...Object.keys(headers), ...params.keys()];
  const hasCredentials = Boolean(auth ?? settings.tls?.cert) || names.some(namesCredential);
  const peer = { url: printableUrl(url), hasCredentials, quote: secrets.quote };
  const transport = createTransport(settings, peer);
  const authorizer = createAuthorizer(auth, secrets);
  const defaults = defaultParams(settings, params);
  const mayChangeServer = !hasCredentials && names.length === 0;
  const rules = { follow: settings.followRedirects, mayChangeServer };
  let acceptsPost = true;

  async function send(call: Call<unknown>, attempt: Attempt): Promise<HttpReply> {
    const bounds = { ...attempt, maxBytes };
    const unsigned = { ...headers, ...(attempt.bypassCache && { 'cache-control': 'no-store' }) };
    let mayRenew = true;
    const form = new URLSearchParams([...defaults, ...Object.entries(call.params)]);
    let target = new URL(`${url}/api/v1/${call.endpoint}`);
    for (let hops = 0; ;) {
      const request = requestFor(target, form, acceptsPost && !call.getOnly, params);
      const credentials = await authorizer.authorize(request, bounds);
      const reply = await transport(
        { ...request, headers: { ...unsigned, ...credentials } },
        bounds,
      );
      // A token can expire or be revoked while the client lives. A new one gets one try.
      if (reply.status === 401 && mayRenew && authorizer.discard) {
        authorizer.discard(credentials);
        mayRenew = false;
        continue;
      }
      const location = reply.status >= 300 && reply.status < 400 && reply.header('location');
      const refusesPost = request.method === 'POST' && [405, 501].includes(reply.status);
      if (!location && !refusesPost) return reply;
      if (refusesPost) acceptsPost = false;
      if (location) {
        target = redirectTarget(target, location, call.endpoint, peer, { ...rules, hops: ++hops });
      }
    }
  }

  return async (call, attempt) => {
    const envelope = openEnvelope(await send(call, attempt), peer);
    const warnings = envelope.warnings.filter((warning) => !call.expected?.test(warning));
    if (warnings.length > 0 && !settings.allowPartial) throw partialAnswer(peer, warnings);
    const data = call.read(envelope.data, envelope.lists);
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
  if (!post) return { method: 'GET', url, headers: {} };
  return { method: 'POST', url, headers: {}, body: form.toString() };
}

/**
 * By default Thanos and VictoriaMetrics may leave out a store, Thanos may read five-minute averages
 * in place of samples, and VictoriaMetrics may shift the steps. These turn that off. Other servers
 * ignore them.
 */
function defaultParams(settings: Settings, given: URLSearchParams): [string, string][] {
  // Google's APIs are strict about parameters that they do not know.
  if (new URL(settings.url).hostname.endsWith('.googleapis.com')) return [];
  const whole = { partial_response: 'false', deny_partial_response: '1' };
  const ours = { ...(!settings.allowPartial && whole), max_source_resolution: '0', nocache: '1' };
  return Object.entries(ours).filter(([name]) => !given.has(name));
}

function secretsOf(settings: Settings, params: URLSearchParams): Secrets {
  const secrets = createSecrets();
  const headers = Object.entries({ ...settings.headers, ...settings.proxy?.headers });
  for (const [name, value] of headers) {
    // A header of any name may be a key. The part after a scheme such as `Bearer` is one too.
    if (namesCredential(name)) secrets.add(value, value.split(' ').at(-1));
    else if (!namesTenant(name) && value.length >= 8) secrets.add(value);
  }
  for (const [name, value] of params) if (namesCredential(name)) secrets.add(value);
  const segments = new URL(settings.url).pathname.split('/');
  secrets.add(
    ...segments.filter((one) => one.length > 3 && !printableUrl(settings.url).includes(one)),
  );
  for (const proxy of [settings.proxy?.http, settings.proxy?.https]) {
    const login = proxy && URL.canParse(proxy) && credentialsIn(new URL(proxy));
    if (login) secrets.add(login.password, basicToken(login.username, login.password));
  }
  return secrets;
}

const MAX_REDIRECTS = 5;

interface RedirectRules {
  readonly follow?: boolean;
  /** The call carries no credentials, headers or parameters that were meant for one server only. */
  readonly mayChangeServer: boolean;
  readonly hops: number;
}

/** Where a redirect leads, if the call may go there with everything that it carries. */
function redirectTarget(
  from: URL,
  location: string,
  endpoint: string,
  peer: Peer,
  rules: RedirectRules,
): URL {
  if (!URL.canParse(location, from.href)) throw notPrometheus(peer);
  const { origin, pathname, protocol } = new URL(location, from);
  const refuse = (advice: string): Fault => {
    const text = `${peer.url} redirects to ${printableUrl(origin + pathname)}${advice}`;
    return new Fault('unreachable', text, { blame: 'unclear' });
  };
  if (!/^https?:$/.test(protocol) || !pathname.endsWith(`/api/v1/${endpoint}`)) {
    throw refuse(
      ", probably a login page. Use the API's own URL, with credentials that need no browser.",
    );
  }
  if (rules.follow === false) throw refuse(', and follow_redirects is off. Use that address.');
  if (rules.hops > MAX_REDIRECTS) throw refuse(' in a loop. Check the proxy in front of it.');
  if (origin !== from.origin && !rules.mayChangeServer) {
    throw refuse(
      ', another server. Credentials and headers are not passed on: if you trust it, use its address.',
    );
  }
  return new URL(origin + pathname);
}
