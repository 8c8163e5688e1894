import dns from 'node:dns';
import { gzipSync } from 'node:zlib';
import type { Settings } from '../../../src/core/prometheus/settings';
import { freePort } from '../../../src/features/demo/server';
import {
  apiError,
  AT,
  type Interceptor,
  type Reply,
  startPrometheus,
  startProxy,
  withFields,
} from '../../support';
import { begin, failureOf, listen, vector } from './support';

let upstream: string;
beforeAll(async () => void (upstream = (await startPrometheus([])).url));

async function through(intercept: Interceptor, settings: Partial<Settings> = {}) {
  const proxy = await startProxy(upstream, intercept);
  return { proxy, server: begin({ url: proxy.url, ...settings }) };
}

const always = (outcome: Reply | 'drop' | 'hang') => () => outcome;
const only =
  (query: string, outcome: Reply | 'hang'): Interceptor =>
  ({ params }) =>
    params.query === query ? outcome : undefined;
const html = { headers: { 'content-type': 'text/html' }, body: '<!doctype html><form>Sign in' };

describe('each fault has its own advice', () => {
  test.each<[string, Reply | 'drop', string, RegExp]>([
    ['401', { status: 401 }, 'unauthorized', /HTTP 401.*No credentials were sent/],
    ['403', { status: 403, ...html }, 'unauthorized', /denied access \(HTTP 403\)/],
    ['no tenant', { status: 401, body: 'no org id\n' }, 'unauthorized', /--tenant/],
    ['404', { status: 404 }, 'unreachable', /no Prometheus API at this path/],
    ['a login page', html, 'unreachable', /HTML page, probably a login page/],
    [
      'a redirect to one',
      { status: 302, headers: { location: '/login?next=x' } },
      'unreachable',
      /redirects to \S+\/login, probably a login page/,
    ],
    [
      'another API',
      { body: { hello: 1 } },
      'unreachable',
      /not in the format of the Prometheus API/,
    ],
    ['a cut connection', { body: vector('1'), cut: true }, 'unreachable', /was cut off/],
    ['cut JSON', { body: '{"status":"success","data":{"res' }, 'unreachable', /was cut off/],
    ['no reply', 'drop', 'unreachable', /closed the connection without answering/],
    ['502', { status: 502, ...html }, 'unreachable', /failed to answer \(HTTP 502\)/],
    ['429', { status: 429 }, 'unreachable', /Lower --concurrency/],
  ])('%s', async (_name, outcome, kind, advice) => {
    const { proxy, server } = await through(always(outcome), { retries: 0 });
    const failure = await failureOf(server.query('1', AT));
    expect(failure).toMatchObject({ kind, message: expect.stringMatching(advice) });
    expect(failure.message).toContain(proxy.url);
  });

  test('a refused connection', async () => {
    const url = `http://127.0.0.1:${await freePort()}`;
    const failure = await failureOf(begin({ url, retries: 0 }).query('1', AT));
    expect(failure.message).toContain(`Cannot reach ${url}: connection refused`);
  });

  test('an unknown host, which is not looked up again', async () => {
    const lookup = jest.spyOn(dns, 'lookup').mockImplementation((_host, _options, done) => {
      setImmediate(done, Object.assign(new Error('injected'), { code: 'ENOTFOUND' }));
    });
    const url = upstream.replace('127.0.0.1', 'localhost');
    const failure = await failureOf(begin({ url }).query('1', AT));
    expect(failure.message).toContain('DNS does not know the host name');
    expect(lookup).toHaveBeenCalledTimes(1);
    lookup.mockRestore();
  });

  test('a port that speaks something else', async () => {
    const address = await listen((socket) => socket.end('SSH-2.0-x\r\n'));
    const failure = await failureOf(begin({ url: `http://${address}` }).query('1', AT));
    expect(failure.message).toContain('does not speak HTTP');
  });

  test("the server's words are one short line without control characters", async () => {
    const { server } = await through(always(apiError(400, `a\u001b[2J\nb${'c'.repeat(9000)} why`)));
    const { message } = await failureOf(server.query('1', AT));
    expect(message).toMatch(/a \[2J bc+ … c+ why/);
    expect(message.length).toBeLessThan(500);
  });
});

describe('a query that asks too much is told apart, and is not repeated', () => {
  test.each([
    apiError(422, 'query processing would load too many samples into memory in query execution'),
    apiError(
      400,
      'the total query time range exceeds the limit (query length: 2160h, limit: 768h)',
    ),
    apiError(
      422,
      'the query exceeded the maximum number of chunks (err-mimir-max-chunks-per-query)',
    ),
    apiError(500, 'rpc error: code = ResourceExhausted desc = exceeded series limit'),
    apiError(503, 'query timed out in expression evaluation', 'timeout'),
    apiError(
      422,
      'expanding series: the query hit the aggregated data size limit (limit: 9 bytes)',
    ),
    apiError(422, 'the query hit the aggregated chunks size limit (limit: 9 bytes)'),
    apiError(422, 'exceeded bytes limit: limit 9 violated'),
    { status: 504, ...html },
    { status: 413 },
    apiError(422, `cannot execute "${'x'.repeat(400)}": timeout exceeded: ${'y'.repeat(300)}`),
  ])('refusal %#', async (reply) => {
    const { proxy, server } = await through(only('big', reply));
    expect((await failureOf(server.query('big', AT))).kind).toBe('too_expensive');
    expect(proxy.requests.filter(({ params }) => params.query === 'big')).toHaveLength(1);
    expect((await server.query('1', AT)).series).toHaveLength(1);
  });

  test('but not for words in the query that a server repeats', async () => {
    const echoed = JSON.stringify('a{outcome="timeout"}');
    const { server } = await through(
      only('odd', apiError(422, `query=${echoed}: duplicate series`)),
    );
    expect((await failureOf(server.query('odd', AT))).kind).toBe('bad_query');
  });

  test('one that outlasts the timeout', async () => {
    const { server } = await through(only('slow', 'hang'), { timeout: 1 });
    const failure = await failureOf(server.query('slow', AT));
    expect(failure).toMatchObject({
      kind: 'too_expensive',
      message: expect.stringContaining('--timeout'),
    });
  });

  test('a reply over the limit, also when it is compressed', async () => {
    const body = JSON.stringify({ ...vector('1'), padding: ' '.repeat(2 ** 21) });
    for (const reply of [
      { body },
      { body: gzipSync(body), headers: { 'content-encoding': 'gzip' } },
    ]) {
      const { proxy, server } = await through(always(reply), { maxReplyBytes: 2 ** 20 });
      expect((await failureOf(server.query('1', AT))).message).toContain('limit of 1 MiB');
      expect((await begin({ url: proxy.url }).query('1', AT)).series).toHaveLength(1);
    }
  });
});

test('a metric that Adaptive Metrics has aggregated is a failure of its own kind', async () => {
  const words = "Can't query aggregated metric a without aggregation because labels are aggregated";
  const { server } = await through(only('a', apiError(422, words)));
  expect((await failureOf(server.query('a', AT))).kind).toBe('aggregated');
  expect((await server.query('1', AT)).series).toHaveLength(1);
});

describe('retries', () => {
  test.each<Reply | 'drop'>([
    { status: 503, body: 'Service Unavailable' },
    apiError(500, 'TSDB not ready', 'unavailable'),
    { body: vector('1'), cut: true },
    'drop',
  ])('heal %j', async (outcome) => {
    let failures = 1;
    const { proxy, server } = await through(() => (failures-- > 0 ? outcome : undefined));
    expect((await server.query('7', AT)).series[0].values).toEqual([7]);
    expect(proxy.requests).toHaveLength(2);
  });

  test('wait as long as Retry-After says', async () => {
    const times: number[] = [];
    const busy = { status: 429, headers: { 'retry-after': '1' } };
    const { server } = await through(() =>
      times.push(performance.now()) === 1 ? busy : undefined,
    );
    await server.query('1', AT);
    expect(times[1] - times[0]).toBeGreaterThan(900);
  });

  test.each([
    apiError(400, 'parse error'),
    { status: 401 },
    { status: 404 },
    { status: 429, headers: { 'retry-after': '3600' } },
  ])('are not spent on %j', async (reply) => {
    const { proxy, server } = await through(only('1', reply));
    await failureOf(server.query('1', AT));
    expect(proxy.requests.filter(({ params }) => params.query === '1')).toHaveLength(1);
  });

  test('stop once they have long been of no use', async () => {
    const broken: Interceptor = ({ params }) =>
      params.query === 'x' ? { status: 500 } : undefined;
    const { proxy, server } = await through(broken, { retries: 1 });
    await Promise.all(Array.from({ length: 100 }, () => failureOf(server.query('x', AT))));
    expect(proxy.requests.filter(({ params }) => params.query === 'x').length).toBeLessThan(120);
  });
});

describe('a run', () => {
  test.each<Reply | 'hang'>([{ status: 503 }, { status: 401 }, 'hang'])(
    'gives up on a server that answers all with %j, for one reason',
    async (outcome) => {
      const timeout = outcome === 'hang' ? 0.5 : 30;
      const { proxy, server } = await through(always(outcome), { retries: 1, timeout });
      const calls = Array.from({ length: 500 }, (_, i) => failureOf(server.query(`${i}`, AT)));
      expect(new Set((await Promise.all(calls)).map(({ message }) => message)).size).toBe(1);
      expect(proxy.requests.length).toBeLessThan(40);
    },
  );

  test('goes on when only one query fails', async () => {
    const { server } = await through(only('2', { status: 503 }), { retries: 0 });
    expect((await failureOf(server.query('2', AT))).kind).toBe('server_fault');
    expect((await server.query('3', AT)).series[0].values).toEqual([3]);
  });

  test('ends at its deadline, waiting queries included', async () => {
    const { server } = await through(always('hang'), { deadline: 0.2, concurrency: 1 });
    const failures = await Promise.all(
      ['1', '2'].map((query) => failureOf(server.query(query, AT))),
    );
    expect(failures.map(({ kind }) => kind)).toEqual(['deadline', 'deadline']);
    expect(failures[0].message).toContain('--deadline');
  });

  test('ends when it is interrupted', async () => {
    const stop = new AbortController();
    const proxy = await startProxy(upstream, () => (stop.abort(), 'hang'));
    const server = begin({ url: proxy.url }, stop.signal);
    expect((await failureOf(server.query('1', AT))).message).toContain('interrupted');
  });
});

describe('a partial answer', () => {
  test.each([
    [{ warnings: ['store a: connection refused'] }, 'store a: connection refused'],
    [{ isPartial: true }, 'some storage nodes did not answer'],
    [
      { warnings: ['PromQL info: x', 'results truncated due to limit'] },
      'results truncated due to limit',
    ],
  ])('with %j fails, unless it is allowed', async (fields, warning) => {
    const { proxy, server } = await through(withFields(fields));
    const failure = await failureOf(server.query('1', AT));
    expect(failure).toMatchObject({ kind: 'partial', message: expect.stringContaining(warning) });

    const answer = await begin({ url: proxy.url, allowPartial: true }).query('1', AT);
    expect(answer.warnings).toEqual([warning]);
    expect(proxy.requests.at(-1).params).not.toHaveProperty('partial_response');
  });

  test.each([
    'PromQL warning: vector contains a mix of histograms with exponential and custom buckets schemas',
    'PromQL warning: vector contains histograms with incompatible custom buckets',
    'PromQL warning: encountered a mix of histograms and floats for aggregation',
    'PromQL warning: one that a later version adds',
  ])('is what %j means', async (warning) => {
    const { server } = await through(withFields({ warnings: [warning] }));
    const failure = await failureOf(server.query('1', AT));
    expect(failure.kind).toBe('partial');
    expect(failure.message).toContain(`${warning}). It dropped series`);
  });

  test.each([
    {
      warnings: [
        'PromQL info: metric might not be a counter',
        'PromQL warning: this native histogram metric is not a gauge: "a"',
        '3 more info annotations omitted',
      ],
    },
    { infos: ['anything'], isPartial: false, warnings: [] },
  ])('is not what %j means', async (fields) => {
    const { server } = await through(withFields(fields));
    expect((await server.query('1', AT)).warnings).toEqual([]);
  });
});
