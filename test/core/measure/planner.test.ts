import { joinSelectors } from '../../../src/core/measure/counters/selectors';
import { runsOf } from '../../../src/core/measure/runs';
import { sum } from '../../../src/core/model/collections';
import { parseDuration } from '../../../src/core/model/duration';
import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import { intervalsOf } from '../../../src/core/model/timeline';
import { formatSelector } from '../../../src/core/promql/selector';
import {
  apiError,
  AT,
  counter,
  gauge,
  type SeenRequest,
  startPrometheus,
  startProxy,
  startVictoriaMetrics,
  truth,
} from '../../support';
import { attempt, events, measureAll, measureOne, requestsOf, selector, totals } from './support';

const JOBS = ['a', 'b', 'c', 'd', 'unasked'];
const slow = { interval: 10 * MINUTE, restarts: [AT - 11 * DAY - 25 * MINUTE] };
const history = JOBS.flatMap((job) =>
  ['x', 'y', 'z', ''].flatMap((instance) => [
    counter(
      'requests_total',
      { job, ...(instance && { instance }), status: '200' },
      { ...slow, events: 199 },
    ),
    counter(
      'requests_total',
      { job, ...(instance && { instance }), status: '500' },
      { ...slow, events: 1 },
    ),
  ]),
);
const OUTAGE = [AT - 5 * HOUR, AT - 5 * HOUR + 30 * MINUTE] as const;
const lately = { from: AT - DAY };
const neighbours = ['x', 'y'].flatMap((name) => {
  const gaps = name === 'x' ? [OUTAGE] : [];
  const isUp = (time: number) => Number(!gaps.some(([start, end]) => time >= start && time < end));
  return [
    counter('own_job_total', { job: name, app: name }, { ...lately, gaps, events: 1 }),
    gauge('up', { job: name }, { ...lately, value: isUp }),
    counter(
      'one_job_total',
      { job: 'both', instance: name, app: name },
      { ...lately, gaps, events: 1 },
    ),
    gauge(
      'process_start_time_seconds',
      { job: 'both', instance: name },
      { ...lately, gaps, value: () => AT - DAY },
    ),
  ];
});
const steady = counter('steady_total', { job: 'a' }, { events: 1, from: AT - 4 * DAY });
// The first restart makes the hourly values fall. The second is early enough in its hour not to.
const twice = counter(
  'twice_total',
  { job: 'a' },
  { ...lately, events: 10, restarts: [AT - 9 * HOUR - 5 * MINUTE, AT - 9 * HOUR + 10 * MINUTE] },
);
const once = counter(
  'once_total',
  { job: 'a' },
  { ...lately, events: 10, restarts: [AT - 9 * HOUR - 5 * MINUTE] },
);
const MONTH = [AT - 30 * DAY, AT - HOUR, AT];
const TRUTH = { total: 4 * 200 * 30 * 144, bad: 4 * 30 * 144 };
const monthOf = (job: string) => ({ indicator: requestsOf(job), boundaries: MONTH });

let url: string;
beforeAll(
  async () => ({ url } = await startPrometheus([...history, steady, once, twice, ...neighbours])),
);

function lengthOf({ params: { query = '', start = '0', end = '0' } }: SeenRequest) {
  return Number(end) - Number(start) + (parseDuration(/\[(\w+)\]/.exec(query)?.[1] ?? '') ?? 0);
}

test('a slice between two scrapes does not make steady series be read twice', async () => {
  const proxy = await startProxy(url);
  const ask = { indicator: events('steady_total'), boundaries: [AT - 3 * DAY, AT - 5, AT] };
  expect(totals(await measureOne(proxy.url, ask)).total).toBe(3 * 1440);
  const ranges = proxy.requests.filter(
    ({ params }) => params.step && /^sum.*steady_total/.test(params.query),
  );
  expect(ranges).toHaveLength(1);
});

test.each([
  ['once_total', 0],
  ['twice_total', 1],
])(
  'the server is asked to locate only the falls that readings hide: %s',
  async (metric, searches) => {
    const proxy = await startProxy(url);
    const ask = { indicator: events(metric), boundaries: [AT - 12 * HOUR, AT] };
    expect(totals(await measureOne(proxy.url, ask)).total).toBe(12 * 600);
    const locating = proxy.requests.filter(
      ({ params }) => params.step && /resets/.test(params.query),
    );
    expect(locating).toHaveLength(searches);
  },
);

test('a page with thousands of short-lived processes is counted in shorter ones', async () => {
  const jobs = Array.from({ length: 1400 }, (_, i) => {
    const from = AT - 15 * DAY + i * 15 * MINUTE;
    return counter(
      'brief_total',
      { job: 'a', pod: `p${i}` },
      { from, to: from + 10 * MINUTE, events: 1 },
    );
  });
  const proxy = await startProxy((await startPrometheus(jobs)).url);
  const span = { start: AT - 15 * DAY, end: AT };
  const ask = { indicator: events('brief_total'), boundaries: [span.start, span.end] };
  expect(totals(await measureOne(proxy.url, ask)).total).toBe(
    sum(jobs.map((job) => truth(job, span))),
  );
  const hourly = proxy.requests.filter(({ params }) => Number(params.step) === HOUR);
  expect(Math.max(...hourly.map(lengthOf))).toBeLessThan(8 * DAY);
});

describe('selectors', () => {
  const fewest = (...texts: string[]) =>
    joinSelectors(texts.map(selector)).map((joined) => formatSelector(joined.selector));

  test('that differ in one value are joined', () => {
    expect(fewest('m{job="a.b",env="p"}', 'm{env="p",job="c"}')).toEqual([
      'm{env="p",job=~"a\\\\.b|c"}',
    ]);
  });

  test('that a wider one holds are dropped', () => {
    expect(fewest('m{job="a",code=~"5.."}', 'm{job="a"}', 'm{job="a"}')).toEqual(['m{job="a"}']);
  });

  test('are never joined into series that nobody asked for', () => {
    const apart = ['m{job="a",env="p"}', 'm{job="b",env="q"}', 'n{job="a",env="p"}'];
    expect(fewest(...apart)).toEqual(apart);
  });
});

test('only slices on multiples of their length share a range query', () => {
  expect(runsOf(intervalsOf([0, 60, 120, 130, 190, 240, 300]))).toEqual([
    { start: 0, end: 120, step: 60 },
    { start: 130, end: 190, step: 60 },
    { start: 240, end: 300, step: 60 },
    { start: 120, end: 130, step: 10 },
    { start: 190, end: 240, step: 50 },
  ]);
});

test('SLOs that share a metric share their queries, which select nothing else', async () => {
  const [alone, together] = [await startProxy(url), await startProxy(url)];
  await measureOne(alone.url, monthOf('a'));
  const timelines = await measureAll(together.url, ['a', 'b', 'c', 'd'].map(monthOf));

  expect(timelines.map(totals)).toEqual(Array(4).fill(TRUTH));
  expect(together.requests).toHaveLength(alone.requests.length);
  for (const { params } of together.requests)
    expect(params.query ?? params['match[]']).toContain('{job=~"a|b|c|d"');
});

test.each([
  ['own_job_total{app="APP"}', 'targets_down'],
  ['one_job_total{job="both",app="APP"}', 'no_samples'],
])('a healthy neighbour in the scan does not hide the gap of %s', async (text, cause) => {
  const asks = ['x', 'y'].map((app) => ({
    indicator: events(text.replace('APP', app)),
    boundaries: [AT - 12 * HOUR, AT],
  }));
  const causes = (await measureAll(url, asks)).map(({ groups }) =>
    groups[0].gaps?.map((gap) => gap.cause),
  );
  expect(causes).toEqual([[cause], []]);
});

test('every query is pinned to the instant of the run', async () => {
  const proxy = await startProxy(url);
  const at = AT - 17;
  await measureOne(
    proxy.url,
    { indicator: requestsOf('a'), boundaries: [at - 30 * DAY, at - 5 * MINUTE, at] },
    { at },
  );

  const instants = proxy.requests.flatMap(({ params }) => params.time ?? []);
  expect(new Set(instants)).toEqual(new Set([String(at)]));
  expect(
    Math.max(...proxy.requests.map(({ params }) => Number(params.end ?? 0))),
  ).toBeLessThanOrEqual(at);
});

test.each([
  [
    'too long',
    apiError(
      400,
      'the query time range exceeds the limit (query length: 720h, limit: 48h)',
      'bad_data',
    ),
  ],
  ['too large', apiError(422, 'query processing would load too many samples into memory')],
  ['too slow', apiError(503, 'query timed out in expression evaluation', 'timeout')],
])(
  'a query that is refused as %s is split, and nothing is lost at the seams',
  async (_, refusal) => {
    const proxy = await startProxy(url, (request) =>
      lengthOf(request) > 2 * DAY ? refusal : undefined,
    );
    expect(totals(await measureOne(proxy.url, monthOf('a')))).toEqual(TRUTH);
    expect(proxy.requests.filter((request) => lengthOf(request) > 2 * DAY).length).toBeLessThan(12);
  },
);

test("a real server's limit on samples is worked around", async () => {
  const strict = await startPrometheus(history, { flags: ['--query.max-samples=700'] });
  expect(totals(await measureOne(strict.url, monthOf('a')))).toEqual(TRUTH);
});

test("a real server's limit on series is worked around, target by target", async () => {
  const strict = await startVictoriaMetrics(history, { flags: ['-search.maxUniqueTimeseries=7'] });
  const timeline = await measureOne(strict.url, {
    indicator: requestsOf('a'),
    boundaries: [AT - 3 * HOUR, AT],
  });
  expect(totals(timeline)).toEqual({ total: 4 * 200 * 18, bad: 4 * 18 });
});

test('a server that refuses everything gives its reason after few queries, never a shorter period', async () => {
  const proxy = await startProxy(url, () =>
    apiError(422, 'query processing would load too many samples into memory'),
  );
  expect(await attempt(proxy.url, [monthOf('a')])).toEqual([
    { code: 'too_expensive', message: expect.stringContaining('too many samples') },
  ]);
  // The month's look at `up` is halved down to hours, and then split by target.
  expect(proxy.requests.length).toBeLessThan(16);
});

test('a failure that one SLO causes in a shared query stays with that SLO', async () => {
  const proxy = await startProxy(url, ({ params }) =>
    /["|]c["|]/.test(params.query) ? apiError(422, 'no') : undefined,
  );
  const outcomes = await attempt(proxy.url, ['a', 'b', 'c', 'd'].map(monthOf));
  expect(outcomes.map((outcome) => ('code' in outcome ? outcome.code : totals(outcome)))).toEqual([
    TRUTH,
    TRUTH,
    'bad_query',
    TRUTH,
  ]);
});
