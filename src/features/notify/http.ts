import { Fault, type Peer } from '../../core/prometheus/fault';
import { openHttp } from '../../core/prometheus/http';
import { parseRetryAfter, withRetries } from '../../core/prometheus/retry';
import type { Settings } from '../../core/prometheus/settings';
import type { HttpReply } from '../../core/prometheus/transport';

/** One request to a receiver. `path` is added to its URL, and a `body` that is not text is JSON. */
interface Call {
  readonly method: 'GET' | 'POST' | 'PUT';
  readonly path?: string;
  readonly body?: string | object;
}

/** One address of a receiver. Resolves with a reply's body, or rejects without naming a secret. */
export type Endpoint = (call: Call) => Promise<string>;

/** Tells one address of a receiver, and resolves with a few words on what it was told. */
export type Delivery = (endpoint: Endpoint) => Promise<string>;

/** Follows no redirect. */
export function httpEndpoint(
  settings: Settings,
  signal: AbortSignal = new AbortController().signal,
): Endpoint {
  const { url, timeout = 10, retries = 2 } = settings;
  const { peer, send } = openHttp(settings);
  const attempt = async ({ method, path, body }: Call): Promise<string> => {
    const isJson = typeof body === 'object';
    const type = isJson ? 'application/json' : 'text/plain; version=0.0.4; charset=utf-8';
    const headers = { ...(body !== undefined && { 'Content-Type': type }) };
    const text = isJson ? JSON.stringify(body) : body;
    const request = { method, url: targetOf(new URL(url), path), headers, body: text };
    const reply = await send(request, { timeout, signal }).catch(withoutAdvice);
    if (reply.status < 200 || reply.status >= 300) throw refusal(reply, peer);
    return reply.body;
  };
  return (call) => withRetries(() => attempt(call), retries, signal);
}

function targetOf(address: URL, path: string | undefined): URL {
  const base = address.origin + address.pathname;
  if (path === undefined) return new URL(base + address.search);
  // People paste the address of the API as often as that of the server.
  const target = new URL(base.replace(/(\/api\/v[12](\/alerts)?|\/metrics)?\/*$/, '') + path);
  for (const [name, value] of address.searchParams) target.searchParams.append(name, value);
  return target;
}

/** The advice of a network fault is about the flags for Prometheus, which do not apply here. */
function withoutAdvice(error: unknown): never {
  if (!(error instanceof Fault)) throw error;
  throw new Fault(error.kind, error.message.replace(/\. [A-Z].*--[a-z].*$/, '.'), error.handling);
}

function refusal({ status, headers, body }: HttpReply, peer: Peer): Fault {
  const isRedirect = status >= 300 && status < 400;
  const quoted = /^\s*</.test(body) ? '' : peer.quote(body);
  const words = isRedirect ? 'a redirect' : quoted;
  const retryable = status === 429 || status >= 500;
  const fix = retryable ? '' : " Check the receiver's URL and credentials.";
  const message = `${peer.url} answered HTTP ${status}${words && ` (${words})`}.${fix}`;
  const retryAfter = parseRetryAfter(headers['retry-after']);
  return new Fault('server_fault', message, { blame: 'server', retryable, retryAfter });
}
