import { evaluate, parseSpecs } from '../../../src';
import type {
  EventsIndicator,
  MeasurableIndicator,
  QueryTerm,
} from '../../../src/core/model/indicator';
import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import { gridBoundaries } from '../../../src/core/model/timeline';
import { apiError, AT, counter, gauge, last, startPrometheus, startProxy } from '../../support';
import { attempt, events, measureOne, requestsOf, totals } from './support';

const from = AT - 4 * DAY;
const during = (start: number, end: number, inside: number, outside: number) => (time: number) =>
  time > start && time <= end ? inside : outside;
const busyHour = [AT - 5 * HOUR, AT - 4 * HOUR] as const;
const requests = (job: string, status: string, options: Parameters<typeof counter>[2]) =>
  counter('requests_total', { job, instance: 'a', status }, { from, ...options });

const history = [
  requests('nightly', '200', { events: (time) => (time % DAY < MINUTE ? 1000 : 0) }),
  requests('uneven', '200', { events: during(...busyHour, 9000, 10) }),
  requests('uneven', '500', { events: during(...busyHour, 1000, 0) }),
  requests('seam', '200', { events: 1000 }),
  requests('seam', '500', {
    events: (time) =>
      time % HOUR < MINUTE ? 10 : during(AT - 270 * MINUTE, AT - 269 * MINUTE, 900, 0)(time),
  }),
  requests('rarely-scraped', '200', { events: 100, interval: 10 * MINUTE }),
  requests('gone', '200', { events: 100, to: AT - 200 * MINUTE }),
  requests('first', '200', { events: 10 }),
  requests('first', '500', { events: during(AT - HOUR, AT - 59 * MINUTE, 20, 0), lazy: true }),
  gauge(
    'depth',
    { queue: 'a' },
    { from, value: during(...busyHour, 450, 12), gaps: [[AT - 9 * HOUR, AT - 8 * HOUR]] },
  ),
  gauge('depth', { queue: 'b' }, { from, value: () => 1 }),
  gauge('recorded_ratio', {}, { from, value: during(...busyHour, 0.76, 1) }),
];

let url: string;
beforeAll(async () => ({ url } = await startPrometheus(history)));

const query = (text: string, perSecond = false): QueryTerm => ({
  kind: 'query',
  query: text,
  perSecond,
  weight: 1,
});
/** The `max` keeps it from being counted exactly. */
const increase = (matchers: string) =>
  query(`sum(max by (status) (increase(requests_total{${matchers}}[{{window}}])))`);
const estimated = (total: QueryTerm, ...bad: QueryTerm[]): EventsIndicator => ({
  kind: 'events',
  total: [total],
  bad,
});
const overADay = (indicator: MeasurableIndicator) =>
  measureOne(url, { indicator, boundaries: [AT - DAY, AT] });
const ratioOf = ({ total, bad }: { total: number; bad: number }) => bad / total;

describe("a user's PromQL", () => {
  test('does not put what fell between slices down to the one busy slice', async () => {
    const indicator = estimated(increase('job="seam"'), increase('job="seam",status="500"'));
    const { groups } = await measureOne(url, {
      indicator,
      boundaries: [AT - DAY, ...busyHour, AT],
    });
    const [before, , after] = groups[0].bad;
    expect(before + after).toBeGreaterThan(0.8 * 230);
    expect(before + after).toBeLessThan(1.05 * 230);
  });

  test.each([
    ['rarely-scraped', 'ok', '100% of the budget'],
    ['gone', 'no_data', 'No samples for 3h 2[5-9]m'],
  ])('is stale only when its series are (%s)', async (job, status, reason) => {
    const total = `max(increase(requests_total{job="${job}"}[{{window}}]))`;
    const bad = total.replace('"}', '",status="500"}');
    const { slos } = await parseSpecs(
      JSON.stringify({ sli: { name: job, source: { bad, total }, target: 99 } }),
    );
    const { results } = await evaluate(slos, { url, at: new Date((AT + 9 * MINUTE) * 1000) });
    expect(results).toMatchObject([{ status, reason: expect.stringMatching(reason) }]);
  });

  test('keeps a job that runs where two slices meet', async () => {
    const timeline = await measureOne(url, {
      indicator: estimated(increase('job="nightly"')),
      boundaries: gridBoundaries(last(3 * DAY), DAY),
    });
    expect(timeline.unit).toBe('estimates');
    expect(totals(timeline).total).toBeCloseTo(3000, -1);
  });

  test('gives events when it gives a rate', async () => {
    const rate = query('max(rate(requests_total{job="first",status="200"}[{{window}}]))', true);
    expect(totals(await overADay(estimated(rate))).total).toBeCloseTo(14_400, 3);
  });

  test('gives a series for each of its series', async () => {
    const { groups } = await overADay(
      estimated(
        query('max by (job) (increase(requests_total{job=~"first|nightly|uneven"}[{{window}}]))'),
      ),
    );
    expect(groups.map(({ group }) => group.job)).toEqual(['first', 'nightly', 'uneven']);
  });

  test('is added up from slices when the server refuses the whole window', async () => {
    const refusal = apiError(422, 'query processing would load too many samples into memory');
    const proxy = await startProxy(url, ({ params }) =>
      params.query.includes('[1d]') ? refusal : undefined,
    );
    const ask = {
      indicator: estimated(increase('job="first",status="200"')),
      boundaries: [AT - DAY, AT],
    };
    expect(totals(await measureOne(proxy.url, ask)).total).toBeCloseTo(14_400, 3);
  });

  test('leaves a counter beside it counted exactly', async () => {
    const { bad } = requestsOf('first');
    expect(
      totals(await overADay({ kind: 'events', total: [increase('job="first"')], bad })).bad,
    ).toBe(20);
  });

  test.each([
    ['NaN', estimated(query('vector(0) / 0'))],
    ['Inf', estimated(increase('job="first"'), query('vector(1) / 0'))],
    ['NaN', { kind: 'ratio', of: 'bad', query: 'count(count_over_time(depth[{{window}}])) * NaN' }],
    ['-Inf', { kind: 'ratio', of: 'bad', query: 'count(count_over_time(depth[{{window}}])) / -0' }],
  ] as const)('that gives %s is no count', async (value, indicator) => {
    expect(await attempt(url, [{ indicator, boundaries: [AT - DAY, AT] }])).toEqual([
      { code: 'not_finite', message: expect.stringContaining(`gave ${value}.`) },
    ]);
  });
});

describe('a ready ratio', () => {
  test('is taken over the whole window, not averaged over its hours', async () => {
    const [bad, total] = ['job="uneven",status="500"', 'job="uneven"'].map(
      (matchers) => increase(matchers).query,
    );
    const timeline = await overADay({ kind: 'ratio', of: 'bad', query: `${bad} / ${total}` });
    expect(ratioOf(totals(timeline))).toBeCloseTo(60_000 / (600_000 + 23 * 600), 4);
  });

  test('without a window of its own is averaged over time', async () => {
    const timeline = await overADay({ kind: 'ratio', of: 'good', query: 'recorded_ratio' });
    expect(ratioOf(totals(timeline))).toBeCloseTo(0.01, 4);
  });
});

describe('time slices', () => {
  const depth = (text: string): MeasurableIndicator => ({
    kind: 'time_slices',
    query: text,
    every: 5 * MINUTE,
    goodWhen: { op: '<', value: 100 },
  });

  test('are judged for each series, and a slice without data counts neither way', async () => {
    expect((await overADay(depth('depth'))).groups).toMatchObject([
      { group: { queue: 'a' }, total: [276], bad: [12], coveredSeconds: [23 * HOUR] },
      { group: { queue: 'b' }, total: [288], bad: [0], coveredSeconds: [DAY] },
    ]);
  });

  test('take NaN for no data, and never an infinite value for good', async () => {
    expect((await overADay(depth('max(depth) * NaN'))).groups).toEqual([]);
    expect(totals(await overADay(depth('max(depth) / -0')))).toEqual({ total: 288, bad: 288 });
  });

  test('do not miss the slice that is under way', async () => {
    const at = AT - 100;
    const { groups } = await measureOne(
      url,
      { indicator: depth('depth{queue="b"}'), boundaries: [at - DAY, at] },
      { at },
    );
    expect(groups).toMatchObject([{ total: [288], coveredSeconds: [DAY] }]);
  });

  test.each([
    [0.95, 6],
    [0.9, 0],
    [null, 0.6],
  ])(
    'of events, with a slice target of %p, are judged by their own ratio',
    async (sliceTarget, bad) => {
      const counts = totals(
        await overADay({
          kind: 'sliced_events',
          events: requestsOf('uneven'),
          every: 10 * MINUTE,
          sliceTarget,
        }),
      );
      expect(counts).toEqual({ total: 144, bad: expect.closeTo(bad) });
    },
  );

  test('without events are no slices', async () => {
    const indicator = {
      kind: 'sliced_events',
      events: events('requests_total{job="nightly"}'),
      every: 2 * HOUR,
      sliceTarget: 1,
    } as const;
    expect((await overADay(indicator)).groups).toMatchObject([
      { total: [1], coveredSeconds: [DAY] },
    ]);
  });
});
