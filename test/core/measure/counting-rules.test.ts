import { occurrencesOf } from '../../../src/core/measure/occurrences';
import { counterTerm, type EventsIndicator } from '../../../src/core/model/indicator';
import { DAY, floorTo, HOUR, MINUTE } from '../../../src/core/model/time';
import { gridBoundaries } from '../../../src/core/model/timeline';
import { leMatcher } from '../../../src/core/promql/buckets';
import { narrowed } from '../../../src/core/promql/selector';
import {
  AT,
  counter,
  gauge,
  last,
  startPrometheus,
  startVictoriaMetrics,
  truth,
} from '../../support';
import {
  attempt,
  codesOf,
  events,
  measureAll,
  measureOne,
  requestsOf,
  selector,
  totals,
} from './support';

const DAY_CUTS = [AT - DAY, AT];
const CHANGE = AT - 9 * HOUR - 23 * MINUTE;
const from = AT - 3 * DAY;

type Options = Parameters<typeof counter>[2];

const requests = (job: string, labels: object, options: Options) =>
  counter('requests_total', { job, instance: 'a', status: '200', ...labels }, { from, ...options });
const errors = (job: string, options: Options, labels = {}) =>
  requests(job, { status: '500', ...labels }, options);
const up = (job: string, options = {}) =>
  gauge('up', { job, instance: 'a' }, { from, value: () => 1, ...options });
const once = (at: number, count: number) => (time: number) =>
  time > at && time <= at + MINUTE ? count : 0;
const firstFailure = { events: once(CHANGE, 20), lazy: true };
const old = { from: CHANGE, initial: 900_000 };

const bucket = (job: string, le: string, options: Options, instance = 'a') =>
  counter('latency_bucket', { job, instance, le }, { from, ...options });
const observed = (job: string, instance = 'a', options = {}) =>
  counter('latency_count', { job, instance }, { from, events: 100, ...options });
const sinceStart = (CHANGE - from) / MINUTE;
const outage = [[CHANGE - 5 * HOUR, CHANGE]] as const;

const history = [
  requests('first', {}, { events: 10 }),
  errors('first', firstFailure),

  errors('only-up', firstFailure),
  up('only-up'),

  errors('was-down', { events: 0, ...old }),
  up('was-down', { value: (time: number) => Number(time > CHANGE) }),

  requests('unselected', { route: '/other' }, { events: 10 }),
  errors('unselected', firstFailure, { route: '/mine' }),

  requests('companion', {}, { events: 10 }),
  counter('failures_total', { job: 'companion', instance: 'a' }, { from, ...firstFailure }),

  requests('new-target', {}, { events: 10, ...old }),
  errors('new-target', { events: 0, ...old }),

  requests('renamed', {}, { events: 10, to: CHANGE }),
  requests('renamed', { zone: 'b' }, { events: 10, ...old }),
  up('renamed'),

  requests('undone', {}, { events: 10, gaps: outage }),
  requests(
    'undone',
    { zone: 'b' },
    { events: 10, from: CHANGE - 5 * HOUR, to: CHANGE, initial: 900_000 },
  ),

  ...['200', '500'].flatMap((status) => [
    requests('all-undone', { status }, { events: 10, gaps: outage }),
    requests(
      'all-undone',
      { status, zone: 'b' },
      { events: 10, ...old, from: CHANGE - 5 * HOUR, to: CHANGE },
    ),
  ]),

  requests('soon-undone', {}, { events: 0, gaps: [[CHANGE, CHANGE + 40 * MINUTE]] }),
  requests('soon-undone', { zone: 'b' }, { events: 0, ...old, to: CHANGE + 40 * MINUTE }),

  requests('brief', {}, { events: 10, restarts: [CHANGE + 40 * MINUTE] }),
  errors('brief', { ...firstFailure, restarts: [CHANGE + 40 * MINUTE] }),

  requests('stamped', {}, { events: 0, ...old }),
  errors('stamped', { events: 0, ...old, phase: 11.25 }),

  requests('near-miss', {}, { events: 10, restarts: [CHANGE] }),
  errors('near-miss', {
    events: (time) =>
      once(CHANGE - HOUR, 100)(time) + once(CHANGE, 99)(time) + once(CHANGE + MINUTE, 5)(time),
    restarts: [CHANGE],
  }),

  requests('rare', {}, { events: 10, restarts: [AT - 15 * HOUR] }),
  counter(
    'alarms_total',
    { job: 'rare', instance: 'a' },
    {
      from,
      lazy: true,
      events: (time) => once(AT - 20 * HOUR, 1)(time) + once(CHANGE, 1)(time),
      restarts: [AT - 15 * HOUR],
    },
  ),

  ...['quick-restart', 'no-proof'].flatMap((job) => [
    requests(job, {}, { events: 10, restarts: [CHANGE] }),
    errors(job, {
      events: (time) => once(CHANGE - HOUR, 1)(time) + once(CHANGE, 5)(time),
      restarts: [CHANGE],
    }),
  ]),
  gauge(
    'process_start_time_seconds',
    { job: 'quick-restart', instance: 'a' },
    { from, value: (time) => (time > CHANGE ? CHANGE : from) },
  ),

  gauge(
    'requests_total',
    { job: 'gauge' },
    { from: AT - HOUR, value: (time) => [9, 2, 5][Math.floor(time / MINUTE) % 3] },
  ),

  requests('left-on-the-hour', {}, { events: 10, phase: 0, gaps: [[AT - 2 * DAY + 1, CHANGE]] }),

  requests('long-gap', {}, { events: 10, gaps: [[AT - 2 * DAY, CHANGE]] }),
  errors('long-gap', {
    events: once(AT - 30 * HOUR, 7),
    lazy: true,
    gaps: [[AT - 2 * DAY, CHANGE]],
  }),

  requests('again', {}, { events: 10, restarts: [AT - 40 * HOUR] }),
  errors('again', {
    events: (time) => once(AT - 60 * HOUR, 1)(time) + once(CHANGE, 1)(time),
    lazy: true,
    restarts: [AT - 40 * HOUR],
  }),

  requests('one-reset', {}, { events: 10, restarts: [CHANGE] }),
  errors('one-reset', { events: 1, phase: 40 }),

  gauge(
    'requests_total',
    { job: 'jitter', instance: 'a' },
    {
      from: AT - 14 * MINUTE,
      to: AT - 10 * MINUTE,
      value: (time) => [5000, 5002, 5001, 5004][Math.floor((time - AT) / MINUTE) + 14],
    },
  ),

  requests(
    'pair',
    { replica: 'r0' },
    { events: 10, restarts: [CHANGE], gaps: [[AT - 20 * HOUR, AT - 17 * HOUR]] },
  ),
  requests(
    'pair',
    { replica: 'r1' },
    { events: 10, restarts: [CHANGE], phase: 41, to: AT - 2 * HOUR },
  ),

  observed('respelled'),
  bucket('respelled', '1', { events: 99, to: CHANGE }),
  bucket('respelled', '1.0', { events: 99, from: CHANGE, initial: 99 * sinceStart }),
  bucket('respelled', '10', { events: 100 }),

  observed('upgrade', 'a', { gaps: outage }),
  bucket('upgrade', '1', { events: 99, to: CHANGE - 5 * HOUR }),
  bucket('upgrade', '1.0', { events: 99, from: CHANGE, initial: 99 * sinceStart }),

  observed('leap'),
  bucket('leap', '1', { events: 99, to: CHANGE }),
  bucket('leap', '1.0', { events: 99, from: CHANGE, initial: 50_000_000 }),

  observed('dropped'),
  bucket('dropped', '1', { events: 99, to: AT - 20 * MINUTE }),

  observed('uneven'),
  bucket('uneven', '1', { events: 99 }),
  observed('uneven', 'b'),
  bucket('uneven', '0.5', { events: 90 }, 'b'),
  bucket('uneven', '2.5', { events: 100 }, 'b'),
];

function withinOneSecond(job: string): EventsIndicator {
  const count = selector(`latency_count{job="${job}"}`);
  const fast = narrowed(selector(`latency_bucket{job="${job}"}`), leMatcher(1));
  return {
    kind: 'events',
    total: [counterTerm(count)],
    bad: [counterTerm(count), { ...counterTerm(fast), weight: -1 }],
    buckets: [{ count, bucket: fast, bound: 1 }],
  };
}

describe.each([
  ['Prometheus', startPrometheus],
  ['VictoriaMetrics', startVictoriaMetrics],
])('on %s', (_, start) => {
  let url: string;
  beforeAll(async () => ({ url } = await start(history)));
  const count = async (indicator: EventsIndicator, boundaries = DAY_CUTS) =>
    totals(await measureOne(url, { indicator, boundaries }));
  const scrapesSinceChange = (AT - CHANGE) / MINUTE;

  test('gaps are found although a request that needs none shares the queries', async () => {
    const ask = { indicator: requestsOf('long-gap'), boundaries: [from, AT] };
    const alone = await measureOne(url, ask);
    const [, shared] = await measureAll(url, [{ ...ask, countsOnly: true }, ask]);
    expect(alone.groups[0].gaps).toMatchObject([{ cause: 'no_samples' }]);
    expect(shared.groups[0].gaps).toEqual(alone.groups[0].gaps);
  });

  describe("a new series' first value counts when its target is shown to carry on", () => {
    test.each([
      ['by a sibling', requestsOf('first')],
      ['by up alone', requestsOf('only-up')],
      [
        'by a series that the spec does not select',
        events(
          'requests_total{job="unselected",route="/mine"}',
          'requests_total{job="unselected",route="/mine"}',
        ),
      ],
      [
        'by another metric',
        events('requests_total{job="companion"}', 'failures_total{job="companion"}'),
      ],
    ])('%s', async (_, indicator) => expect((await count(indicator)).bad).toBe(20));

    test('by a sibling that outlives it', async () => {
      expect((await count(requestsOf('brief'))).bad).toBe(20);
    });

    test('by a metric that only a query reads', async () => {
      const query = 'max(increase(requests_total{job="companion"}[{{window}}]))';
      const total = [{ kind: 'query', query, perSecond: false, weight: 1 } as const];
      const indicator = { ...events('requests_total', 'failures_total{job="companion"}'), total };
      expect((await count(indicator)).bad).toBe(20);
    });

    test('by the newest scrape itself', async () => {
      const at = CHANGE + 30;
      const timeline = await measureOne(
        url,
        { indicator: requestsOf('first'), boundaries: [at - HOUR, at] },
        { at },
      );
      expect(totals(timeline)).toEqual({ total: 620, bad: 20 });
    });

    test('after a gap that began before the span', async () => {
      expect(await count(requestsOf('long-gap'))).toEqual({ total: 10 * 2 * 1440 + 7, bad: 7 });
    });
  });

  describe('a first value holds old events', () => {
    test('when the whole target is new', async () => {
      expect(await count(requestsOf('new-target'))).toEqual({
        total: 10 * (scrapesSinceChange - 1),
        bad: 0,
      });
    });

    test('when every scrape before it failed', async () => {
      expect(await count(requestsOf('was-down'))).toEqual({ total: 0, bad: 0 });
    });

    test('when relabelling replaced the series, though up carries on', async () => {
      expect((await count(requestsOf('renamed'))).total).toBe(10 * (1440 - 1));
    });

    test('when the selector sees only the new labels', async () => {
      const { total } = await count(events('requests_total{job="renamed",zone="b"}'));
      expect(total).toBe(10 * (scrapesSinceChange - 1));
    });

    test('when a relabelling is undone', async () => {
      expect((await count(requestsOf('undone'))).total).toBe(10 * (1440 - 2));
    });

    test('when a relabelling of several series is undone', async () => {
      expect((await count(requestsOf('all-undone'))).bad).toBe(10 * (1440 - 2));
    });

    test('when a relabelling is undone within the hour', async () => {
      expect((await count(requestsOf('soon-undone'))).total).toBe(0);
    });

    test('when the samples of a first scrape are a moment apart', async () => {
      expect((await count(requestsOf('stamped'))).total).toBe(0);
    });
  });

  test('an error series that vanishes at 1 in a restart and returns at 1 has failed again', async () => {
    expect((await count(requestsOf('again'))).bad).toBe(1);
    expect((await count(requestsOf('again'), [from, AT])).bad).toBe(2);
  });

  test("a rare counter's births and restarts are told by the SLO's own series", async () => {
    const own = { indicator: requestsOf('rare'), boundaries: DAY_CUTS, groupBy: [] };
    const ask = occurrencesOf(selector('alarms_total{job="rare"}'), own);
    expect(totals(await measureOne(url, ask)).total).toBe(2);
  });

  test('a small dip is a reset when its target restarted in that scrape', async () => {
    expect((await count(requestsOf('near-miss'))).bad).toBe(204);
  });

  test("a counter that climbs back within a scrape was reset if its process's start time says so", async () => {
    expect((await count(requestsOf('quick-restart'))).bad).toBe(6);
    expect((await count(requestsOf('no-proof'))).bad).toBe(5);
  });

  test('a gauge in place of a counter is pointed out', async () => {
    const timeline = await measureOne(url, {
      indicator: requestsOf('gauge'),
      boundaries: DAY_CUTS,
    });
    expect(timeline.groups[0].uncertainties?.[0]).toMatchObject({
      code: 'not_a_counter',
      isUncountable: true,
    });
  });

  test('a counter whose last sample before a gap was on the hour goes on from it', async () => {
    expect((await count(requestsOf('left-on-the-hour'))).total).toBe(10 * 2 * 1440);
  });

  test('a reset of one series leaves the others alone', async () => {
    expect(await count(requestsOf('one-reset'))).toEqual({ total: 11 * 1440, bad: 1440 });
  });

  test('a dip between merged replicas is no reset, and is pointed out', async () => {
    const timeline = await measureOne(url, {
      indicator: requestsOf('jitter'),
      boundaries: DAY_CUTS,
    });
    expect(totals(timeline).total).toBe(4);
    expect(codesOf(timeline)).toEqual(['counter_jitter']);
  });

  test('replicas count once, and fill in for each other', async () => {
    const ask = { indicator: requestsOf('pair'), boundaries: gridBoundaries(last(DAY), HOUR) };
    const { groups, notes } = await measureOne(url, ask, { replicaLabels: ['replica'] });
    expect(groups.map(({ total }) => total)).toEqual([Array(24).fill(600)]);
    expect(notes).toEqual([]);
    expect(codesOf(await measureOne(url, ask))).toEqual(['unmerged_replicas']);
  });

  describe('a bucket whose le is respelled', () => {
    test.each(['respelled', 'upgrade'])('is one counter (%s)', async (job) => {
      expect(await count(withinOneSecond(job))).toEqual({ total: 144_000, bad: 1440 });
    });

    test('is one counter when the span begins between the spellings', async () => {
      const total = truth(observed('upgrade'), { start: CHANGE - 5 * HOUR, end: AT });
      expect(await count(withinOneSecond('upgrade'), [CHANGE - HOUR, AT])).toEqual({
        total,
        bad: total / 100,
      });
    });

    test('brings no events when its value cannot follow from the old one', async () => {
      expect(await count(withinOneSecond('leap'))).toEqual({ total: 144_000, bad: 1440 + 99 });
    });
  });

  test('a target without the bucket is an error that lists its bounds, and hides no other result', async () => {
    const asks = ['uneven', 'respelled'].map((job) => ({
      indicator: withinOneSecond(job),
      boundaries: DAY_CUTS,
    }));
    expect(await attempt(url, asks)).toMatchObject([
      { code: 'no_bucket', message: expect.stringMatching(/instance=b.*0\.5 and 2\.5/) },
      { groups: [{ bad: [1440] }] },
    ]);
  });

  test('a bucket that was dropped minutes ago is an error, not slowness', async () => {
    const ask = {
      indicator: withinOneSecond('dropped'),
      boundaries: [AT - DAY, AT - 5 * MINUTE, AT],
    };
    expect(await attempt(url, [ask])).toMatchObject([{ code: 'no_bucket' }]);
  });

  test('the time before the first scrape is not covered', async () => {
    const [series] = (
      await measureOne(url, { indicator: requestsOf('new-target'), boundaries: DAY_CUTS })
    ).groups;
    // Coverage is judged in cells of five minutes.
    expect(series.coveredSeconds).toEqual([AT - floorTo(CHANGE, 5 * MINUTE)]);
  });

  test('a gap is not covered, and an interval between two scrapes is', async () => {
    const indicator = requestsOf('long-gap');
    const boundaries = [AT - 11 * HOUR, AT - 10 * HOUR, AT - 9 * HOUR, AT - 9 * HOUR + 5, AT];
    const [series] = (await measureOne(url, { indicator, boundaries })).groups;
    expect(series.coveredSeconds).toEqual([0, 25 * MINUTE, 5, 9 * HOUR - 5]);
  });
});
