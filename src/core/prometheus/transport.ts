import type { Agent } from 'node:http';
import type { AxiosError, AxiosResponse } from 'axios';
import { entryOf } from '../model/collections';
import { hostOf, isLoopback, portOf } from './address';
import { createAgent, hopTo } from './agents';
import { cutReply, Fault, networkFault, type Peer } from './fault';
import { DEFAULTS, type Fields, MEBIBYTE, type Settings } from './settings';

export interface HttpRequest {
  readonly method: 'GET' | 'POST' | 'PUT';
  readonly url: URL;
  readonly headers: Fields;
  /** A URL-encoded form, unless the headers give another Content-Type. */
  readonly body?: string;
}

export interface HttpReply {
  readonly status: number;
  /** With names in lower case. */
  readonly headers: Partial<Fields>;
  readonly body: string;
}

export interface Bounds {
  /** Seconds from now until the last byte of the reply. */
  readonly timeout: number;
  readonly signal: AbortSignal;
}

/** Resolves with a whole reply of any status, or rejects with a `Fault`. Follows no redirect. */
export type Transport = (request: HttpRequest, bounds: Bounds) => Promise<HttpReply>;

export const FORM = 'application/x-www-form-urlencoded';

export function createTransport(settings: Partial<Settings>, peer: Peer): Transport {
  const { maxReplyBytes = DEFAULTS.maxReplyBytes } = settings;
  const agents = new Map<string, Agent>();
  return async ({ method, url, headers, body }, { timeout, signal }) => {
    // Plain HTTP is handed to a proxy whole; for HTTPS the agent opens a tunnel.
    const proxy = hopTo(url, settings.proxy);
    const forwarder = url.protocol === 'http:' ? proxy : undefined;
    const hop = forwarder?.url;
    const agent = entryOf(agents, url.origin, () =>
      hop ? createAgent(hop.protocol, {}) : createAgent(url.protocol, settings),
    );
    // axios is slow to load, and commands that stay offline should not wait for it.
    const { Axios } = await import('axios');
    // Without axios's defaults: redirects, status codes and JSON are all handled by the callers.
    const client = new Axios({ adapter: 'http', responseType: 'text', maxRedirects: 0 });
    const late = new AbortController();
    const timer = setTimeout(() => late.abort(), timeout * 1000);
    try {
      const reply: AxiosResponse<string> = await client.request({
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
        proxy: hop ? { protocol: hop.protocol, host: hostOf(hop), port: portOf(hop) } : false,
        httpAgent: agent,
        httpsAgent: agent,
        maxContentLength: maxReplyBytes,
        validateStatus: null,
        signal: AbortSignal.any([signal, late.signal]),
      });
      return { status: reply.status, headers: reply.headers as Fields, body: reply.data };
    } catch (error) {
      signal.throwIfAborted();
      const { message, response } = error as AxiosError;
      if (late.signal.aborted) {
        const text = `${peer.url} did not answer within ${timeout}s. Check its health and load, or raise --timeout.`;
        throw new Fault('too_expensive', text, { blame: 'unclear' });
      }
      if (message.startsWith('maxContentLength')) {
        const text = `A reply from ${peer.url} is over the limit of ${maxReplyBytes / MEBIBYTE} MiB. Select fewer series, or raise max_reply_mib in the config file.`;
        throw new Fault('too_expensive', text, { blame: 'query' });
      }
      throw response ? cutReply(peer) : networkFault(error, peer, proxy?.url);
    } finally {
      clearTimeout(timer);
    }
  };
}
