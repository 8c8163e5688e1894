import { randomUUID } from 'node:crypto';
import { type Context, Hono } from 'hono';
import { LRUCache } from 'lru-cache';
import { say } from '../../cli/io';
import { messageOf } from '../../core/model/diagnostic';
import { floorTo } from '../../core/model/time';
import { checkHost, checkToken, isLoopback } from './access';
import { type Answer, gateAnswer, metricsAnswer, resultsAnswer, textAnswer } from './answers';
import { Details } from './details';
import type { Monitor } from './monitor';
import { parseRange } from './pages/history';
import { ASSETS, loadingPage, notFoundPage, type Page, renderPage } from './pages/layout';
import { overviewPage } from './pages/overview';
import { findGroup, sloPage } from './pages/slo';

const HEADERS = {
  'Content-Security-Policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
    "form-action 'self'; base-uri 'self'; frame-ancestors 'none'",
  'X-Content-Type-Options': 'nosniff',
  'Referrer-Policy': 'no-referrer',
  'Cache-Control': 'no-store',
};

const MOST_CACHED_BYTES = 16e6;
/** Some answers name the age of the figures, so none is kept for longer than this many seconds. */
const CACHED_FOR = 5;

type Encoded = Omit<Answer, 'body'> & { readonly body: Buffer<ArrayBuffer> };

export function createRoutes(monitor: Monitor, token?: string): Hono {
  const { workspace, options, io } = monitor.host;
  const details = new Details(monitor.host);
  const processId = randomUUID();
  const cache = new LRUCache<string, Encoded>({
    maxSize: MOST_CACHED_BYTES,
    sizeCalculation: ({ body }, key): number => body.length + key.length,
  });

  /** Renders once for all who ask the same of the same data. A page that is up to date gets 304. */
  function respond(c: Context, render: (etag: string) => Answer, detailVersion = 0): Response {
    const etag = `W/"${processId}.${monitor.snapshot.version}.${detailVersion}.${+monitor.isStale}"`;
    if (c.req.header('If-None-Match') === etag) {
      return new Response(null, { status: 304, headers: HEADERS });
    }
    const key = `${etag} ${floorTo(monitor.age, CACHED_FOR)} ${c.req.url}`;
    let answer = cache.get(key);
    if (answer === undefined) {
      const rendered = render(etag);
      cache.set(key, (answer = { ...rendered, body: Buffer.from(rendered.body) }));
    }
    return responseOf(answer);
  }

  const show = (c: Context, page: () => Page, version?: number): Response =>
    respond(c, (etag) => renderPage(page(), monitor, new URL(c.req.url), etag), version);

  function showSlo(c: Context, id: string): Response {
    const { evaluation } = monitor.snapshot;
    if (evaluation === undefined) return show(c, () => loadingPage(monitor));
    const state = evaluation.states.get(id);
    const result = state && findGroup(state, c.req.query('group'));
    if (!state || !result) return show(c, () => notFoundPage(monitor, id));
    const { range, mistakes } = parseRange(queryOf(c), result);
    const found = details.request(state, result, range, evaluation.at);
    const view = { monitor, state, result, range, ...found };
    return show(c, () => ({ ...sloPage(view), mistakes }), details.version);
  }

  const routes = new Hono();
  const notReady = textAnswer(503, 'The first evaluation has not finished.');
  routes.get('/-/healthy', () => responseOf(textAnswer(200, 'Healthy.')));
  routes.get('/-/ready', () =>
    responseOf(monitor.snapshot.evaluation ? textAnswer(200, 'Ready.') : notReady),
  );
  // The two probes stay open, since they are answered before the guards.
  if (isLoopback(options.listen.host)) routes.use(checkHost(workspace));
  if (token !== undefined) routes.use(checkToken(token));
  routes.on(['GET', 'POST'], '/gate', (c) => respond(c, () => gateAnswer(monitor, queryOf(c))));
  routes.get('/api/v1/results', (c) => respond(c, () => resultsAnswer(monitor, queryOf(c))));
  routes.get('/metrics', (c) => respond(c, () => metricsAnswer(monitor)));
  routes.get('/', (c) => show(c, () => overviewPage(monitor, queryOf(c))));
  routes.get('/slo/:id', (c) => showSlo(c, c.req.param('id')));
  for (const asset of Object.values(ASSETS)) {
    routes.get(`/${asset.path}`, () =>
      responseOf(asset, { 'Cache-Control': 'private, max-age=604800' }),
    );
  }
  routes.get('*', (c) => {
    // The address is relative, so that it also holds under a proxy's path.
    const { pathname, search } = new URL(c.req.url);
    const [, last] = /\/([^/]+)\/$/.exec(pathname) ?? [];
    return last ? c.redirect(`../${last}${search}`, 308) : show(c, () => notFoundPage(monitor));
  });
  routes.all('*', () => responseOf(textAnswer(405, 'This server is read-only.'), { Allow: 'GET' }));
  return routes.onError((error, c) => {
    say(io, `error: could not answer ${c.req.path}: ${messageOf(error)}`);
    return responseOf(textAnswer(500, "Something went wrong. See the server's log."));
  });
}

function queryOf(c: Context): URLSearchParams {
  return new URL(c.req.url).searchParams;
}

function responseOf({ status, type, body }: Answer | Encoded, headers = {}): Response {
  return new Response(body, { status, headers: { ...HEADERS, ...headers, 'Content-Type': type } });
}
