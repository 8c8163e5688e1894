import fc from 'fast-check';
import { openLedger } from '../../src/ledger/ledger';
import { DAY, HOUR, MINUTE } from '../../src/model/time';
import { gridBoundaries, sortedBoundaries } from '../../src/model/timeline';
import { AT, counter, startPrometheus, startVictoriaMetrics, tempFolder } from '../support';
import { measureAll, requestsOf, truthBySlice } from './support';

const SEED = Number(process.env.SLO_TEST_SEED ?? 20_260_520);
const LENGTH = 2 * DAY;
const BEGIN = AT - LENGTH - 6 * HOUR;

/** Half of all moments crowd around a full hour, where slices meet. */
const moment = fc
  .tuple(fc.nat(LENGTH / HOUR + 5), fc.oneof(fc.nat(59), fc.constantFrom(-2, -1, 0, 1, 2)))
  .map(([hour, minute]) => BEGIN + HOUR + hour * HOUR + minute * MINUTE);
const moments = (most: number) => fc.array(moment, { maxLength: most, size: 'max' });
const minutes = (most: number) => fc.integer({ min: 3, max: most }).map((count) => count * MINUTE);

const target = fc.record({
  interval: fc.constantFrom(15, 60, 60, 120),
  phase: fc.constantFrom(0, 1, 7, 14),
  from: fc.oneof(fc.constant(BEGIN), moment),
  life: fc.oneof(fc.constant(3 * DAY), minutes(50), minutes(1500)),
  initial: fc.constantFrom(0, 0, 900_000),
  rate: fc.constantFrom(1, 40, 1000),
  lazy: fc.boolean(),
  failures: fc.array(fc.tuple(moment, fc.constantFrom(1, 1, 1, 70)), {
    maxLength: 12,
    size: 'max',
  }),
  restarts: moments(3),
  crashLoop: fc.boolean(),
  gaps: fc.array(fc.tuple(moment, fc.oneof(minutes(20), minutes(600))), { maxLength: 2 }),
});

type Target = typeof target extends fc.Arbitrary<infer T> ? T : never;

/** Leaves out only what no reader of the samples could know, such as events lost in a restart. */
function seriesOf(job: string, instance: string, plan: Target) {
  const { interval, phase, from, initial, rate, lazy } = plan;
  const first = from + phase;
  const gaps = plan.gaps
    .filter(([start]) => start > first)
    .map(([start, length]) => [start, start + length] as const);
  const restarts = sortedBoundaries(
    plan.restarts.flatMap((time) => (plan.crashLoop ? [time, time + 10 * MINUTE] : time)),
  )
    .filter((time, i, all) => time - Math.max(first, all[i - 1] ?? 0) > 3 * interval)
    .filter((time) =>
      gaps.every(([start, end]) => time < start - 2 * interval || time > end + interval),
    );
  const isScrapeOf = (event: number, time: number) => event > time - interval && event <= time;
  const failuresAt = (time: number) =>
    time === first || restarts.some((restart) => isScrapeOf(restart, time))
      ? 0
      : plan.failures.reduce((count, [at, size]) => count + (isScrapeOf(at, time) ? size : 0), 0);
  const schedule = {
    interval,
    phase,
    from,
    to: Math.min(AT + HOUR, from + plan.life),
    gaps,
    restarts,
  };
  return [
    counter(
      'requests_total',
      { job, instance, status: '200' },
      { ...schedule, initial, events: (time) => (time === first ? 0 : rate) },
    ),
    counter(
      'requests_total',
      { job, instance, status: '500' },
      { ...schedule, initial: initial / 1000, lazy, events: failuresAt },
    ),
  ];
}

const services = fc
  .sample(fc.array(target, { minLength: 1, maxLength: 4 }), {
    seed: SEED,
    numRuns: 40,
    unbiased: true,
  })
  .map((targets, i) => {
    const job = `service-${i}`;
    return { job, history: targets.flatMap((plan, k) => seriesOf(job, `pod-${k}`, plan)) };
  });

const oddBoundaries = fc
  .sample(moment, { seed: SEED, numRuns: 8 })
  .map((time, i) => time + 7 * (i % 3));
const SPAN = { start: AT - LENGTH, end: AT };
const CUTS = {
  'hourly boundaries': gridBoundaries(SPAN, HOUR),
  'five-minute boundaries': gridBoundaries(SPAN, 5 * MINUTE),
  'boundaries at odd moments': sortedBoundaries([
    AT - LENGTH + 71,
    ...oddBoundaries,
    AT - 61,
    AT - 13,
  ]),
};

describe.each([
  ['Prometheus', startPrometheus],
  ['VictoriaMetrics', startVictoriaMetrics],
])('on %s, generated histories give their true counts', (_, start) => {
  let url: string;
  beforeAll(async () => ({ url } = await start(services.flatMap(({ history }) => history))));

  async function expectTruth(boundaries: number[], options = {}) {
    const asks = services.map(({ job }) => ({ indicator: requestsOf(job), boundaries }));
    const timelines = await measureAll(url, asks, { at: boundaries.at(-1), ...options });
    services.forEach(({ job, history }, i) => {
      const none = boundaries.slice(1).map(() => 0);
      const { total = none, bad = none } = timelines[i].groups[0] ?? {};
      const failures = history.filter(({ labels }) => labels.status === '500');
      expect({ job, total, bad }).toEqual({
        job,
        total: truthBySlice(history, boundaries),
        bad: truthBySlice(failures, boundaries),
      });
    });
  }

  test.each(Object.entries(CUTS))('between %s', (_, boundaries) => expectTruth(boundaries));

  test('from a ledger that many short runs have filled', async () => {
    const folder = tempFolder();
    const warnings: string[] = [];
    const ledger = () => openLedger(folder, (warning) => warnings.push(warning));
    for (let end = SPAN.start + 5 * HOUR + 17; end < AT; end += 4 * HOUR + 19 * MINUTE) {
      await expectTruth([SPAN.start, end], { ledger: ledger() });
    }
    await expectTruth(CUTS['hourly boundaries'], { ledger: ledger() });
    expect(warnings).toEqual([]);
  });
});
