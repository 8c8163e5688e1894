// Generated services: rollouts, restarts, crash loops, gaps, lazy series and pods that share labels.
import fc from 'fast-check';
import { countProcess } from '../../../src/core/measure/counters/count';
import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import { intervalAt, sortedBoundaries } from '../../../src/core/model/timeline';
import { scrapesOf } from '../../../src/features/demo/series';
import { AT, counter, gauge, type SyntheticSeries } from '../../support';

export const SPAN = { start: AT - 2 * DAY, end: AT };
const BEGIN = SPAN.start - 6 * HOUR;

/** Half of all moments crowd around a full hour, where readings and pages meet. */
export const moment = fc
  .tuple(fc.nat((AT - BEGIN) / HOUR - 1), fc.oneof(fc.nat(59), fc.constantFrom(0, -1, 1, -5, 5)))
  .map(([hour, minute]) => BEGIN + HOUR + hour * HOUR + minute * MINUTE);
const minutes = (most: number) => fc.integer({ min: 3, max: most }).map((count) => count * MINUTE);
const some = <T>(item: fc.Arbitrary<T>, maxLength: number) =>
  fc.array(item, { maxLength, size: 'max' });

const pod = fc.record({
  interval: fc.constantFrom(60, 120, 240),
  phase: fc.constantFrom(0, 1, 7, 14),
  from: fc.oneof(fc.constant(BEGIN), moment),
  life: fc.oneof(fc.constant(3 * DAY), minutes(50), minutes(1500)),
  /** It had been running for days when scraping began. */
  isOld: fc.constantFrom(false, false, true),
  rate: fc.constantFrom(1, 40, 1000),
  failures: some(fc.tuple(moment, fc.nat(1), fc.constantFrom(1, 1, 70)), 12),
  restarts: some(moment, 3),
  crashLoop: fc.option(fc.tuple(moment, minutes(90)), { freq: 2 }),
  gaps: some(fc.tuple(moment, fc.oneof(minutes(20), minutes(600))), 2),
});

export const service = fc.record({
  naming: fc.constantFrom('instance', 'no instance', 'one collector', 'own label'),
  hasStartTimes: fc.boolean(),
  pods: fc.array(pod, { minLength: 1, maxLength: 4 }),
});

type Of<Arbitrary> = Arbitrary extends fc.Arbitrary<infer T> ? T : never;
export type Service = Of<typeof service>;

function labelsOf(job: string, { naming, hasStartTimes }: Service, name: string) {
  if (naming === 'no instance') return { job, pod: name };
  if (naming === 'one collector') return { job, instance: 'otel', exported_instance: name };
  // Only a start time can show that a label of its own tells processes apart.
  return naming === 'own label' && hasStartTimes
    ? { job, instance: 'vm', worker: name }
    : { job, instance: name };
}

/** One process's series: two routes, whose error series appear with their first event. */
function seriesOf(labels: Record<string, string>, plan: Of<typeof pod>, index: number) {
  const { interval, from, isOld, rate } = plan;
  const phase = plan.phase + index;
  const [loopStart = 0, loopLength = 0] = plan.crashLoop ?? [];
  const loop = Array.from({ length: loopLength / interval }, (_, i) => loopStart + i * interval);
  // The first scrape always succeeds, and no restart is at the very instant of a scrape.
  const restarts = sortedBoundaries(
    [...plan.restarts, ...loop].map((time) => time - 3 - index),
  ).filter((time) => time > from + phase);
  const gaps = plan.gaps
    .filter(([start]) => start > from + phase)
    .map(([start, length]) => [start, start + length] as const);
  const schedule = { interval, phase, from, to: Math.min(AT + HOUR, from + plan.life), gaps };
  const started = from - (isOld ? 9 * DAY : 20) - 7 * index;
  const counters = ['/a', '/b'].flatMap((route, k) => {
    const failures = (time: number) =>
      plan.failures
        .filter(([at, own]) => own === k && at > time - interval && at <= time)
        .reduce((count, [, , size]) => count + size, 0);
    const initial = isOld ? 9000 * rate : 0;
    return [
      counter(
        'requests_total',
        { ...labels, route, status: '200' },
        { ...schedule, restarts, initial, events: rate },
      ),
      counter(
        'requests_total',
        { ...labels, route, status: '500' },
        { ...schedule, restarts, initial: initial / 1000, lazy: true, events: failures },
      ),
    ];
  });
  const startTime = gauge('process_start_time_seconds', labels, {
    ...schedule,
    value: (time) => restarts.findLast((restart) => restart <= time) ?? started,
  });
  return { counters, startTime, restarts, isOld };
}

function samplesOf(series: SyntheticSeries) {
  const stored = [...scrapesOf(series)].filter(({ time, value }) => value !== null && time <= AT);
  return {
    times: stored.map(({ time }) => time),
    values: stored.map(({ value }) => value as number),
  };
}

type Event = { time: number; events: number; isBad: boolean };

export function build(job: string, plan: Service) {
  const processes = plan.pods.map((one, i) => seriesOf(labelsOf(job, plan, `pod-${i}`), one, i));
  const none = { times: [], values: [] };

  const reference: Event[] = processes.flatMap(({ counters, startTime }) =>
    countProcess({
      counters: counters
        .map((series) => ({
          metric: series.metric,
          isBad: series.labels.status === '500',
          ...samplesOf(series),
        }))
        .filter(({ times }) => times.length > 0),
      ...{ otherCounters: [], up: none, pushTimes: none, scrapedElsewhere: none },
      startTimes: plan.hasStartTimes ? samplesOf(startTime) : none,
    }).flatMap(({ counter: { times, isBad }, events }) =>
      times.map((time, i) => ({ time, events: events[i], isBad })),
    ),
  );

  // An event belongs to the first scrape that could see it, and is lost if a restart comes first.
  const truth: Event[] = processes.flatMap(({ counters, restarts, isOld }) =>
    counters.flatMap((series) => {
      let [unseen, before] = [0, -Infinity];
      return [...scrapesOf(series)].flatMap(({ time, events, value }, i) => {
        if (restarts.some((restart) => restart > before && restart <= time)) unseen = 0;
        [unseen, before] = [unseen + (isOld && i === 0 ? 0 : events), time];
        if (value === null) return [];
        const event = { time, events: unseen, isBad: series.labels.status === '500' };
        unseen = 0;
        return event;
      });
    }),
  );

  const history = processes.flatMap(({ counters, startTime }) => [
    ...counters,
    ...(plan.hasStartTimes ? [startTime] : []),
  ]);
  return { job, plan, history, reference, truth };
}

export function byInterval(events: readonly Event[], boundaries: readonly number[]) {
  const [total, bad] = [boundaries.slice(1).map(() => 0), boundaries.slice(1).map(() => 0)];
  for (const event of events) {
    const i = intervalAt(boundaries, event.time);
    if (i < 0 || i >= total.length) continue;
    total[i] += event.events;
    if (event.isBad) bad[i] += event.events;
  }
  return { total, bad };
}
