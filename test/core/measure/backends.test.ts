// Backends that answer, or refuse, in their own ways.
import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import {
  apiError,
  AT,
  counter,
  gauge,
  last,
  startPrometheus,
  startProxy,
  startVictoriaMetrics,
  truth,
} from '../../support';
import { attempt, codesOf, events, measureOne, requestsOf, totals } from './support';

const from = AT - 2 * DAY;
const RESTART = AT - 5 * HOUR - 20 * MINUTE;
const labels = { job: 'shop', instance: 'a' };
const restarting = { from, restarts: [RESTART] };
const history = [
  counter(
    'requests_total',
    { ...labels, status: '200', route: '/a' },
    { ...restarting, events: 100 },
  ),
  counter(
    'requests_total',
    { ...labels, status: '500', route: '/b' },
    { ...restarting, events: 1 },
  ),
  gauge('process_start_time_seconds', labels, {
    from,
    value: (time) => (time > RESTART ? RESTART : from),
  }),
  gauge('probe_success', labels, {
    from: AT - 9 * DAY,
    interval: (time) => (time < AT - 7 * DAY ? 10 * MINUTE : MINUTE),
    value: (time) => Number(time < AT - 8 * DAY || time > AT - 8 * DAY + HOUR),
  }),
  counter('calls_total', { ...labels, code: 'ok' }, { from, events: 100 }),
  counter('calls_total', { ...labels, code: 'unavailable' }, { from, events: 1 }),
];
const A_DAY = { indicator: requestsOf('shop'), boundaries: [AT - DAY, AT] };
const TRUTH = { total: 101 * 1440, bad: 1440 };

let url: string;
beforeAll(async () => ({ url } = await startPrometheus(history)));

test('type and unit labels, which only some functions keep, do not split a series', async () => {
  const proxy = await startProxy(url, async ({ params }, forward) => {
    const { status, body } = await forward();
    for (const series of params.query?.includes('resets') ? [] : (body.data.result ?? [])) {
      series.metric.__type__ = 'counter';
    }
    return { status, body };
  });
  expect(totals(await measureOne(proxy.url, A_DAY))).toEqual(TRUTH);
});

describe("a spec's value in another letter case", () => {
  const indicator = events('calls_total{job="shop"}', 'calls_total{job="shop",code="Unavailable"}');
  const ask = { indicator, boundaries: [AT - DAY, AT] };

  test('matches on a server that ignores case', async () => {
    const proxy = await startProxy(undefined, async ({ path, params }) => {
      const body = new URLSearchParams({
        ...params,
        query: params.query.replaceAll('Unavailable', 'unavailable'),
      });
      const reply = await fetch(`${url}${path}`, { method: 'POST', body });
      return { status: reply.status, body: await reply.json() };
    });
    expect(totals(await measureOne(proxy.url, ask))).toEqual(TRUTH);
  });

  test('does not on Prometheus', async () => {
    expect(totals(await measureOne(url, ask))).toEqual({ ...TRUTH, bad: 0 });
  });
});

test('a metric that can only be read as a sum of increase() is estimated, and says so', async () => {
  const refusal = apiError(
    422,
    "Can't query aggregated metric requests_total without aggregation because the following labels are aggregated: instance",
  );
  const proxy = await startProxy(url, ({ params: { query = '' } }) =>
    query.includes('requests_total') && !query.includes('increase(') ? refusal : undefined,
  );
  const timeline = await measureOne(proxy.url, A_DAY);
  expect([timeline.unit, codesOf(timeline)]).toEqual(['estimates', ['aggregated']]);
  expect(totals(timeline).bad / TRUTH.bad).toBeCloseTo(1, 2);
});

test('a server that refuses ranges before its retention is asked only for what it keeps', async () => {
  const now = Math.floor(Date.now() / 1000 / HOUR) * HOUR - HOUR;
  const series = counter(
    'requests_total',
    { ...labels, status: '500' },
    { from: now - DAY, to: now, events: 20 },
  );
  const flags = ['-retentionPeriod=3d', '-denyQueriesOutsideRetention'];
  const strict = await startVictoriaMetrics([series], { flags });
  const ask = { indicator: requestsOf('shop'), boundaries: [now - 30 * DAY, now] };
  const timeline = await measureOne(strict.url, ask, { at: now, now });
  expect(totals(timeline).bad).toBe(truth(series, last(30 * DAY, now)));
});

const ESTIMATED = {
  kind: 'events',
  ...Object.fromEntries(
    Object.entries({ total: '200', bad: '500' }).map(([column, status]) => {
      const query = `max(increase(requests_total{status="${status}"}[{{window}}]))`;
      return [column, [{ kind: 'query', query, perSecond: false, weight: 1 }]];
    }),
  ),
};

test.each([
  ['counters', A_DAY.indicator],
  ['estimates', ESTIMATED],
  [
    'time slices',
    { kind: 'time_slices', query: 'min(calls_total)', every: 300, goodWhen: { op: '<', value: 0 } },
  ],
])("%s survive Mimir's moving of a start that lies before its retention", async (_, indicator) => {
  const edge = AT - DAY + HOUR + 1234;
  const proxy = await startProxy(url, ({ params }, forward) =>
    params.step && Number(params.start) < edge && Number(params.end) >= edge
      ? forward({ params: { start: String(edge) } })
      : undefined,
  );
  const ask = { indicator, boundaries: [AT - DAY, AT], windowStarts: [] };
  const [moved, whole] = await Promise.all([proxy.url, url].map((one) => measureOne(one, ask)));
  expect(totals(moved).bad / totals(whole).bad).toBeGreaterThan(0.9);
  expect(totals(moved).bad / totals(whole).bad).toBeLessThan(1.001);
});

test('Thanos is asked for raw samples in a way that its query frontend passes on', async () => {
  const proxy = await startProxy(url, async ({ params }, forward) => {
    const isDownsampled = params.step && params.max_source_resolution === '0';
    const { status, body } = await forward(isDownsampled ? { params: { query: 'vector(7)' } } : {});
    return { status, body: { ...body, data: { ...body.data, analysis: null } } };
  });
  const ask = { ...A_DAY, indicator: ESTIMATED, windowStarts: [] };
  expect(totals(await measureOne(proxy.url, ask))).toEqual(totals(await measureOne(url, ask)));
});

test("a probe's old samples, which Google thins, weigh as much as recent ones", async () => {
  const query = 'avg(avg_over_time(probe_success[{{window}}]))';
  const ask = { indicator: { kind: 'ratio', of: 'good', query }, boundaries: [AT - 9 * DAY, AT] };
  const { total, bad } = totals(await measureOne(url, ask));
  expect(bad).toBe(60);
  expect(total / (9 * 1440)).toBeCloseTo(1, 1);
});

test('a window that is refused whole is asked for in pieces', async () => {
  const proxy = await startProxy(url, ({ params }) =>
    /\[(1d|12h)\]/.test(params.query)
      ? apiError(422, 'query processing would load too many samples into memory')
      : undefined,
  );
  const { bad } = totals(await measureOne(proxy.url, { ...A_DAY, indicator: ESTIMATED }));
  expect(bad / TRUTH.bad).toBeCloseTo(1, 2);
  expect(proxy.requests.some(({ params }) => params.query.includes('[6h]'))).toBe(true);
});

test('where labels cannot be listed, the jobs of a selector are asked for in PromQL', async () => {
  const proxy = await startProxy(url, ({ path }) =>
    path.includes('/label/') ? apiError(400, 'only __name__ can be listed', 'bad_data') : undefined,
  );
  const indicator = events('requests_total', 'requests_total{status="500"}');
  expect(totals(await measureOne(proxy.url, { ...A_DAY, indicator }))).toEqual(TRUTH);
  expect(proxy.requests.some(({ params }) => params.query?.includes('up{job="shop"}'))).toBe(true);
});

describe('a breakdown', () => {
  const ask = { ...A_DAY, groupBy: ['route'], countsOnly: true };
  const byRoute = ({ groups }) => groups.map(({ group, total }) => [group.route, total[0]]);
  const ROUTES = [
    ['/a', 144_000],
    ['/b', 1440],
  ];
  const isByProcess = ({ params }) => /by \([^)]*instance/.test(params.query);

  test('that adds up is summed across processes, restarts included', async () => {
    const proxy = await startProxy(url);
    expect(byRoute(await measureOne(proxy.url, { ...ask, addsUpTo: TRUTH }))).toEqual(ROUTES);
    expect(proxy.requests.filter(isByProcess)).toEqual([]);
  });

  test('that does not is counted process by process', async () => {
    const proxy = await startProxy(url);
    expect(
      byRoute(await measureOne(proxy.url, { ...ask, addsUpTo: { total: 1, bad: 1 } })),
    ).toEqual(ROUTES);
    expect(proxy.requests.filter(isByProcess)).not.toEqual([]);
  });
});

test('too many groups are refused before they are fetched', async () => {
  const proxy = await startProxy(url, async (_, forward) => {
    const { status, body } = await forward();
    for (const series of body.data.result) series.value[1] = '40000';
    return { status, body };
  });
  expect(await attempt(proxy.url, [{ ...A_DAY, groupBy: ['route'] }])).toMatchObject([
    { code: 'too_many_groups' },
  ]);
  expect(
    proxy.requests.filter(({ params }) => params.query.includes('requests_total')),
  ).toHaveLength(1);
});
