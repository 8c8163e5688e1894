import { once } from 'node:events';
import {
  createServer,
  type IncomingHttpHeaders,
  type IncomingMessage,
  request as send,
  type ServerResponse,
} from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';

export interface SeenRequest {
  method: string;
  /** Without the query string. */
  path: string;
  /** The path and the query string, as sent. */
  target: string;
  headers: IncomingHttpHeaders;
  body: string;
  /** From the query string and the form together. */
  params: Record<string, string>;
}

export interface Reply {
  /** 200 unless given. */
  status?: number;
  headers?: Record<string, string>;
  /** Anything but text and bytes is sent as JSON. */
  body?: unknown;
  /** Closes the connection halfway through the body. */
  cut?: boolean;
}

/** The real server's reply, with its JSON parsed. `changes` alter the request first. */
export type Forward = (changes?: {
  path?: string;
  params?: Record<string, string>;
  // eslint-disable-next-line @typescript-eslint/no-explicit-any
}) => Promise<{ status: number; body: any }>;

/** `drop` closes the connection and `hang` never answers. With no outcome, the request is forwarded. */
type Outcome = Reply | 'drop' | 'hang' | undefined;
export type Interceptor = (request: SeenRequest, forward: Forward) => Outcome | Promise<Outcome>;

export interface Proxy {
  url: string;
  requests: SeenRequest[];
  /** The most requests that were open at one time. */
  peak: number;
  /** Both may be replaced at any time. A new upstream is other data behind the same URL. */
  upstream?: string;
  intercept?: Interceptor;
  stop(): Promise<void>;
}

const started: Proxy[] = [];
afterAll(() => Promise.all(started.map((proxy) => proxy.stop())));

/** Stands on loopback in front of the server at `upstream`. Without one, `intercept` answers all. */
export async function startProxy(upstream?: string, intercept?: Interceptor): Promise<Proxy> {
  let open = 0;
  const server = createServer(async (incoming, response) => {
    proxy.peak = Math.max(proxy.peak, ++open);
    response.once('close', () => open--);
    try {
      const request = await read(incoming);
      proxy.requests.push(request);
      const forward: Forward = (changes) => relay(proxy.upstream, request, changes);
      answer(response, (await proxy.intercept?.(request, forward)) ?? (await forward()));
    } catch (error) {
      answer(response, { status: 502, body: `test proxy: ${String(error)}` });
    }
  });
  // On a busy machine, a client could reuse an idle connection just as it is closed.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const proxy: Proxy = {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    requests: [],
    peak: 0,
    upstream,
    intercept,
    stop: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
  started.push(proxy);
  return proxy;
}

/** A failure as Prometheus words it. */
export function apiError(status: number, error: string, errorType = 'execution'): Reply {
  return { status, body: { status: 'error', errorType, error } };
}

/** The real answer with more fields in its envelope, such as `warnings` or `isPartial`. */
export function withFields(fields: object): Interceptor {
  return async (_request, forward) => {
    const { status, body } = await forward();
    return { status, body: { ...body, ...fields } };
  };
}

async function read(incoming: IncomingMessage): Promise<SeenRequest> {
  const { method = 'GET', url: target = '/', headers } = incoming;
  const { pathname: path, searchParams } = new URL(target, 'http://127.0.0.1');
  const body = await text(incoming);
  const params = Object.fromEntries([...searchParams, ...new URLSearchParams(body)]);
  return { method, path, target, headers, body, params };
}

async function relay(
  upstream: string | undefined,
  request: SeenRequest,
  changes: Parameters<Forward>[0] = {},
) {
  if (upstream === undefined) throw new Error('there is no server to forward to');
  const url = upstream + (changes.path ?? request.path);
  const form = new URLSearchParams({ ...request.params, ...changes.params });
  const { method } = request;
  const headers = { 'content-type': 'application/x-www-form-urlencoded' };
  // fetch takes several times as long, and some tests forward thousands of requests.
  const sent =
    method === 'GET'
      ? send(`${url}?${form}`).end()
      : send(url, { method, headers }).end(String(form));
  const reply = await new Promise<IncomingMessage>((resolve, reject) =>
    sent.on('response', resolve).on('error', reject),
  );
  const body = await text(reply);
  const isJson = reply.headers['content-type']?.includes('json');
  return { status: reply.statusCode, body: isJson ? JSON.parse(body) : body };
}

function answer(response: ServerResponse, outcome: NonNullable<Outcome>) {
  if (outcome === 'hang') return;
  if (outcome === 'drop') return void response.destroy();
  const { status = 200, headers, body = '', cut } = outcome;
  const isRaw = typeof body === 'string' || Buffer.isBuffer(body);
  const bytes = Buffer.from(isRaw ? body : JSON.stringify(body));
  const type = isRaw ? 'text/plain' : 'application/json';
  response.writeHead(status, { 'content-type': type, 'content-length': bytes.length, ...headers });
  if (cut) response.write(bytes.subarray(0, bytes.length / 2), () => response.destroy());
  else response.end(bytes);
}
