import { HOUR } from '../../../src/core/model/time';
import {
  AT,
  counter,
  last,
  startPrometheus,
  startProxy,
  startVictoriaMetrics,
} from '../../support';
import { begin, failureOf } from './support';

const schedule = { from: AT - 2 * HOUR, to: AT, phase: 0 };
const history = [
  ...['200', '500'].map((code) =>
    counter('hits_total', { code, path: '/a b+c&"é"' }, { ...schedule, events: 1 }),
  ),
  counter('dense_total', {}, { ...schedule, interval: 2, events: 1 }),
];

describe.each([
  ['Prometheus', () => startPrometheus(history, { flags: ['--query.max-samples=1000'] }), ''],
  [
    'VictoriaMetrics',
    () => startVictoriaMetrics(history, { flags: ['-search.maxSamplesPerQuery=1000'] }),
    '/prometheus',
  ],
])('a real %s', (_name, start, prefix) => {
  let url: string;
  beforeAll(async () => void (url = (await start()).url + prefix));

  test('answers an instant query at the instant given', async () => {
    const answer = await begin({ url }).query('sum(hits_total{path="/a b+c&\\"é\\""})', AT - HOUR);
    expect(answer).toEqual({
      series: [{ labels: {}, times: [AT - HOUR], values: [122] }],
      warnings: [],
    });
  });

  test('answers a range query at the very steps asked for, however many and odd', async () => {
    const range = { start: AT - 3607, end: AT - 7 };
    const { series } = await begin({ url }).queryRange('hits_total{code="200"}', range, 60);
    expect(series[0].times).toEqual(Array.from({ length: 61 }, (_, i) => range.start + i * 60));
    expect(series[0].values).toEqual(Array.from({ length: 61 }, (_, i) => 60 + i));
  });

  test('gives infinities as numbers, and no series for no match', async () => {
    const server = begin({ url });
    expect((await server.query('1 / 0', AT)).series[0].values).toEqual([Infinity]);
    expect((await server.query('vector(-1) / 0', AT)).series[0].values).toEqual([-Infinity]);
    expect((await server.query('nothing', AT)).series).toEqual([]);
  });

  test('lists series and label values', async () => {
    const server = begin({ url });
    expect(await server.labelValues('code', last(HOUR), 'hits_total')).toEqual(['200', '500']);
    expect(await server.labelValues('none', last(HOUR))).toEqual([]);
    expect(await server.series('hits_total', last(HOUR))).toHaveLength(2);
    expect(await server.series('hits_total', last(HOUR), 1)).toHaveLength(1);
  });

  test('tells a wrong query from one that is too large, and goes on after both', async () => {
    const server = begin({ url });
    const wrong = await failureOf(server.query('sum(hits_total{why="too many samples"}', AT));
    expect(wrong.kind).toBe('bad_query');
    expect((await failureOf(server.query('dense_total[2h]', AT))).kind).toBe('too_expensive');
    expect((await failureOf(server.queryRange('1', last(99 * HOUR), 1))).kind).toBe(
      'too_expensive',
    );
    expect((await server.query('hits_total', AT)).series).toHaveLength(2);
  });

  test('says that a wrong path is one', async () => {
    const failure = await failureOf(begin({ url: `${url}/metrics/x` }).query('1', AT));
    expect(failure.kind).toBe('unreachable');
    expect(failure.message).toMatch(/no Prometheus API at this path.*prefix/);
  });

  test('says that it does not speak TLS', async () => {
    const failure = await failureOf(begin({ url: url.replace('http', 'https') }).query('1', AT));
    expect(failure.message).toContain('Try http://');
  });

  test.each(['/', '/api/v1', '/api/v1/query', '/graph'])(
    'takes a URL that ends in %s',
    async (end) => {
      const server = begin({ url: url + end });
      expect(server.url).toBe(url);
      expect((await server.query('hits_total', AT)).series).toHaveLength(2);
    },
  );

  test('is asked by POST for whole answers, a bounded number at a time', async () => {
    const proxy = await startProxy(url);
    const server = begin({ url: proxy.url, concurrency: 3 });
    await Promise.all(Array.from({ length: 30 }, (_, i) => server.query(`${i}`, AT)));
    expect(proxy.peak).toBeLessThanOrEqual(3);
    expect(proxy.requests[0]).toMatchObject({
      method: 'POST',
      headers: { 'accept-encoding': 'identity', connection: 'keep-alive' },
      params: {
        time: `${AT}`,
        max_source_resolution: '0',
        partial_response: 'false',
        deny_partial_response: '1',
      },
    });
  });

  test('is asked by GET behind a gateway that takes nothing else', async () => {
    const proxy = await startProxy(url, ({ method }) =>
      method === 'POST' ? { status: 405 } : undefined,
    );
    const server = begin({ url: proxy.url });
    expect((await server.query('hits_total + 1', AT)).series).toHaveLength(2);
    await server.query('1', AT);
    expect(proxy.requests.map(({ method }) => method)).toEqual(['POST', 'GET', 'GET']);
  });
});

test('a range that VictoriaMetrics refuses for its retention is told apart, and not repeated', async () => {
  const flags = ['-retentionPeriod=2d', '-denyQueriesOutsideRetention'];
  const proxy = await startProxy((await startVictoriaMetrics([], { flags })).url);
  const server = begin({ url: proxy.url });
  const now = Math.floor(Date.now() / 1000);
  expect((await failureOf(server.query('last_over_time(a[30d])', now))).kind).toBe(
    'outside_retention',
  );
  expect(proxy.requests).toHaveLength(1);
  expect((await server.query('last_over_time(a[1d])', now)).series).toEqual([]);
});
