import type { Agent } from 'node:http';
import type { Readable } from 'node:stream';
import axios from 'axios';
import { hostOf, isLoopback, portOf } from './address';
import { createAgent, type Hop, hopTo } from './agents';
import { cutReply, networkFault, oversizedReply, type Peer, timedOut } from './fault';
import type { Fields, Route } from './settings';

export interface HttpRequest {
  readonly method: 'GET' | 'POST' | 'PUT';
  readonly url: URL;
  readonly headers: Fields;
  /** A URL-encoded form, unless the headers give another Content-Type. */
  readonly body?: string;
}

export interface HttpReply {
  readonly status: number;
  readonly header: (name: string) => string | undefined;
  readonly body: string;
}

export interface Bounds {
  /** Seconds from now until the last byte of the reply. */
  readonly timeout: number;
  readonly maxBytes: number;
  readonly signal: AbortSignal;
}

/** Resolves with a whole reply of any status, or rejects with a `Fault`. Follows no redirect. */
export type Transport = (request: HttpRequest, bounds: Bounds) => Promise<HttpReply>;

export const FORM = 'application/x-www-form-urlencoded';

export function createTransport(route: Route, peer: Peer): Transport {
  const agents = new Map<string, Agent>();
  return async (request, bounds) => {
    const { url } = request;
    const proxy = hopTo(url, route.proxy);
    const agent = agents.get(url.origin) ?? createAgent(url, route, proxy);
    agents.set(url.origin, agent);

    const stop = new AbortController();
    const abort = (): void => stop.abort();
    const timer = setTimeout(abort, bounds.timeout * 1000);
    bounds.signal.addEventListener('abort', abort);
    let hasHeaders = false;
    try {
      bounds.signal.throwIfAborted();
      const response = await send(request, agent, proxy, stop.signal);
      hasHeaders = true;
      const body = await readUpTo(response.data, bounds.maxBytes);
      if (body !== undefined) {
        return { status: response.status, header: (name) => textOf(response.headers[name]), body };
      }
    } catch (error) {
      bounds.signal.throwIfAborted();
      if (stop.signal.aborted) throw timedOut(peer, bounds.timeout);
      throw hasHeaders ? cutReply(peer) : networkFault(error, peer, proxy?.url);
    } finally {
      clearTimeout(timer);
      bounds.signal.removeEventListener('abort', abort);
    }
    throw oversizedReply(peer, bounds.maxBytes);
  };
}

interface Response {
  readonly status: number;
  readonly headers: Readonly<Record<string, unknown>>;
  readonly data: Readable;
}

/** Without axios's defaults: redirects, status codes and JSON are all handled by the callers. */
const client = new axios.Axios({ adapter: 'http', responseType: 'stream', maxRedirects: 0 });

function send(
  { method, url, headers, body }: HttpRequest,
  agent: Agent,
  proxy: Hop | undefined,
  signal: AbortSignal,
): Promise<Response> {
  // Plain HTTP is handed to a proxy whole; for HTTPS the agent opens a tunnel.
  const forwarder = url.protocol === 'http:' ? proxy : undefined;
  const hop = forwarder?.url;
  return client.request<Readable>({
    method,
    url: url.href,
    data: body,
    headers: {
      Accept: 'application/json',
      'User-Agent': 'slo',
      // Over loopback, compressing costs both sides more time than it saves.
      'Accept-Encoding': isLoopback(url) ? 'identity' : 'gzip',
      ...(body !== undefined && { 'Content-Type': FORM }),
      ...forwarder?.headers,
      ...headers,
    },
    proxy: hop ? { protocol: 'http', host: hostOf(hop), port: portOf(hop) } : false,
    httpAgent: agent,
    httpsAgent: agent,
    validateStatus: null,
    signal,
  });
}

async function readUpTo(stream: Readable, maxBytes: number): Promise<string | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > maxBytes) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks, size).toString();
}

function textOf(header: unknown): string | undefined {
  return typeof header === 'string' ? header : undefined;
}
