import { getEventListeners } from 'node:events';
import { connect } from '../../../src/core/prometheus/client';
import { parseRetryAfter } from '../../../src/core/prometheus/retry';
import { AT, type Interceptor, startProxy } from '../../support';
import { begin, failureOf, vector } from './support';

const ok = { body: vector('1') };
const hangsOn =
  (query: string): Interceptor =>
  ({ params }) =>
    params.query === query ? 'hang' : ok;

describe('a client outlives an evaluation', () => {
  test('that passes its deadline', async () => {
    const { url } = await startProxy(undefined, hangsOn('slow'));
    const client = connect({ url, deadline: 1 });
    const hurried = client.beginEvaluation();
    expect((await failureOf(hurried.query('slow', AT))).kind).toBe('deadline');
    expect((await failureOf(hurried.query('1', AT))).kind).toBe('deadline');
    expect((await client.beginEvaluation().query('1', AT)).series).toHaveLength(1);
  });

  test('that finds the server down', async () => {
    const proxy = await startProxy(undefined, () => ({ status: 503 }));
    const client = connect({ url: proxy.url, retries: 0 });
    const first = client.beginEvaluation();
    expect((await failureOf(first.query('1', AT))).kind).toBe('unreachable');
    proxy.intercept = () => ok;
    expect((await failureOf(first.query('1', AT))).kind).toBe('unreachable');
    expect((await client.beginEvaluation().query('1', AT)).series).toHaveLength(1);
  });

  test('that is interrupted while another holds the only slot', async () => {
    const proxy = await startProxy(undefined, hangsOn('slow'));
    const client = connect({ url: proxy.url, concurrency: 1 });
    const stop = new AbortController();
    const holder = client.beginEvaluation(stop.signal);
    const held = failureOf(holder.query('slow', AT));
    const waiter = client.beginEvaluation(AbortSignal.timeout(100));
    expect((await failureOf(waiter.query('queued', AT))).message).toContain('interrupted');
    stop.abort();
    await held;
    expect((await client.beginEvaluation().query('1', AT)).series).toHaveLength(1);
    expect(proxy.requests.map(({ params }) => params.query)).not.toContain('queued');
  });

  test("and one that has ended leaves no timer, and nothing on its owner's signal", () => {
    jest.useFakeTimers();
    const stop = new AbortController();
    const { signal } = stop;
    begin({ url: 'http://127.0.0.1:1' }, signal);
    const during = jest.getTimerCount();
    stop.abort();
    const after = jest.getTimerCount();
    jest.useRealTimers();
    expect([during, after]).toEqual([1, 0]);
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });
});

describe('evaluations share a token', () => {
  async function setUp(grant: Interceptor, answer: Interceptor = () => ok) {
    const [issuer, server] = [
      await startProxy(undefined, grant),
      await startProxy(undefined, answer),
    ];
    const login = { clientId: 'slo', clientSecret: 'secret', scopes: [], params: {}, route: {} };
    const auth = { kind: 'oauth2', tokenUrl: issuer.url, ...login } as const;
    return { issuer, client: connect({ url: server.url, auth, retries: 0 }) };
  }

  test('but not a failure to get one', async () => {
    const { issuer, client } = await setUp(() => ({ status: 500 }));
    expect((await failureOf(client.beginEvaluation().query('1', AT))).kind).toBe('unauthorized');
    issuer.intercept = () => ({ body: { access_token: 'abc' } });
    await client.beginEvaluation().query('1', AT);
    await client.beginEvaluation().query('1', AT);
    expect(issuer.requests).toHaveLength(2);
  });

  test('until the server refuses it', async () => {
    let [issued, valid] = [0, 1];
    const { client } = await setUp(
      () => ({ body: { access_token: `t${++issued}` } }),
      ({ headers }) => (headers.authorization === `Bearer t${valid}` ? ok : { status: 401 }),
    );
    await client.beginEvaluation().query('1', AT);
    valid = 2;
    const later = client.beginEvaluation();
    await Promise.all(['1', '2', '3'].map((query) => later.query(query, AT)));
    expect(issued).toBe(2);
  });
});

describe('a server that limits the rate without saying Retry-After', () => {
  test('gets fewer requests, and answers every query', async () => {
    let nextAt = 0;
    const proxy = await startProxy(undefined, () => {
      if (performance.now() < nextAt) return { status: 429 };
      nextAt = performance.now() + 100;
      return ok;
    });
    const server = begin({ url: proxy.url, retries: 1 });
    const answers = await Promise.all(Array.from({ length: 20 }, () => server.query('1', AT)));
    expect(answers.flatMap(({ series }) => series)).toHaveLength(20);
    expect(proxy.requests.length).toBeLessThan(50);
  });

  test('is waited for beyond the retries, and named when the evaluation is cut short', async () => {
    const stop = new AbortController();
    const proxy = await startProxy(undefined, () => {
      if (proxy.requests.length === 4) stop.abort();
      return { status: 429 };
    });
    const server = begin({ url: proxy.url, retries: 1 }, stop.signal);
    const failure = await failureOf(server.query('1', AT));
    expect(failure).toMatchObject({ kind: 'deadline', message: expect.stringContaining('429') });
  });

  test('is given up when it has accepted nothing for a minute', async () => {
    const now = performance.now.bind(performance);
    const proxy = await startProxy(undefined, () => ({ status: 429 }));
    const clock = jest.spyOn(performance, 'now');
    clock.mockImplementation(() => now() + proxy.requests.length * 25_000);
    const failure = await failureOf(begin({ url: proxy.url }).query('1', AT));
    clock.mockRestore();
    expect(failure).toMatchObject({ kind: 'unreachable', message: expect.stringContaining('429') });
    expect(proxy.requests).toHaveLength(5);
  });
});

test("passes a query frontend's cache, unless the user's own header says otherwise", async () => {
  const { url, requests } = await startProxy(undefined, () => ok);
  const own = begin({ url, headers: { 'Cache-Control': 'max-age=60' } });
  await begin({ url }).query('1', AT);
  await own.query('1', AT);
  expect(requests.map(({ headers }) => headers['cache-control'])).toEqual([
    'no-store',
    'max-age=60',
  ]);
  expect(own.tenant).toBe('');
});

test.each([
  ['120', 120],
  [' 0.5 ', 0.5],
  ['Mon, 15 Jun 2026 12:00:30 GMT', 30],
  ['Monday, 15-Jun-26 12:00:30 GMT', 30],
  ['Mon Jun 15 12:00:30 2026', 30],
  ['Mon, 15 Jun 2026 11:00:00 GMT', 0],
  ['-1', undefined],
  ['soon', undefined],
  [undefined, undefined],
])('Retry-After: %s is %s seconds', (header, seconds) => {
  const clock = jest.spyOn(Date, 'now').mockReturnValue(Date.parse('2026-06-15T12:00:00Z'));
  const parsed = parseRetryAfter(header);
  clock.mockRestore();
  expect(parsed).toBe(seconds);
});
