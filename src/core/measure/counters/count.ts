/**
 * From the raw samples of one process to its events. This is the definition of a count: summing on
 * the server is a shortcut for the hours in which it gives the same answer. docs/counting.md has
 * the rules with a worked example, and test/measure/count.test.ts has each case as a small table.
 */
import { entryOf, groupBy, sum } from '../../model/collections';
import type { Ambiguity } from '../../model/history';
import { ceilTo, DAY, HOUR, MINUTE } from '../../model/time';
import { indexBefore, lastTime, SAME_SCRAPE, type Samples, timeBefore } from './samples';
import {
  CONTEXT,
  type CounterSamples,
  JUST_STARTED,
  paceOf,
  type ProcessSamples,
  type Scrapes,
  scrapesOf,
  type Start,
  startAt,
  startsOf,
} from './scrapes';

interface Doubt {
  readonly time: number;
  readonly ambiguity: Ambiguity;
  /** What the other reading would add to the events; negative if it takes them away. */
  readonly events: number;
}

export interface CounterEvents<Counter> {
  readonly counter: Counter;
  /** The events that each sample brought. */
  readonly events: readonly number[];
  /** The samples that followed a restart, and those that fell without one. */
  readonly restarts: readonly number[];
  readonly dips: readonly number[];
  readonly doubts: Doubt[];
}

/** What one sample brings. */
interface Step {
  readonly events: number;
  readonly kind?: 'restart' | 'dip' | 'step_down';
  readonly doubt?: Omit<Doubt, 'time'>;
}

/** What is known of the process when one of its series is counted. */
interface Context {
  readonly process: ProcessSamples;
  readonly scrapes: Scrapes;
  readonly hasStartTime: boolean;
  readonly startAt: (time: number) => Start | undefined;
  /** Events per second of all its counters, just before or just after a time. */
  readonly paceAt: (time: number) => number;
  /** Without a start time: the scrapes, to the second, in which a series fell to a fresh count. */
  readonly siblingRestarts: ReadonlySet<number>;
  /** The scrape before each of those. */
  readonly lastBeforeRestarts: ReadonlySet<number>;
}

/** So few events are possible at any pace. */
const FEW_EVENTS = 10;

/** A burst of up to this many events is never suspect, however slow its process is. */
export const MANY_EVENTS = 100;

/** New series may hold this much of their process's work, and still be taken for a burst. */
const LARGEST_BURST = 2 * HOUR;

/** A process that pushes more often is a running service that reports totals, not a batch job. */
export const SHORTEST_BATCH_INTERVAL = 4 * MINUTE;

export function countProcess<Counter extends CounterSamples>(
  process: ProcessSamples<Counter>,
): CounterEvents<Counter>[] {
  const context = contextOf(process);
  const countAll = (known: Context): CounterEvents<Counter>[] =>
    process.counters.map((counter) => countSeries(counter, known));

  // Without a start time, a restart shows only as falls. Find those first, then count with them.
  let counted = countAll(context);
  const falls = counted.flatMap(({ counter, restarts, doubts }) => {
    const doubted = new Set(doubts.map(({ time }) => time));
    return restarts
      .map((time) => ({ time, before: timeBefore(counter, time) }))
      .filter(({ time, before }) => !doubted.has(time) && !wasAbsent(before, time, context));
  });
  if (!context.hasStartTime && falls.length > 0) {
    const siblingRestarts = new Set(falls.map(({ time }) => Math.round(time)));
    const lastBeforeRestarts = new Set(falls.map(({ before }) => Math.round(before)));
    counted = countAll({ ...context, siblingRestarts, lastBeforeRestarts });
  }
  addGaugeDoubts(counted, context);
  if (process.counts === undefined && !context.hasStartTime) addPushDoubts(counted, process);
  return counted;
}

function contextOf(process: ProcessSamples): Context {
  const all = [...process.counters, ...process.otherCounters];
  const paces = new Map<number, number>();
  const paceAt = (time: number): number =>
    entryOf(paces, Math.round(time), () =>
      Math.max(paceOf(all, { start: time - CONTEXT, end: time }), paceAfter(all, time)),
    );
  const starts =
    process.counts === 'per_push'
      ? startsOf(process.pushTimes)
      : startsOf(process.startTimes).filter((start) => !countedThrough(start, process.counters));
  return {
    process,
    scrapes: scrapesOf(process),
    hasStartTime: starts.length > 0,
    startAt: startAt(starts),
    paceAt,
    siblingRestarts: new Set(),
    lastBeforeRestarts: new Set(),
  };
}

function paceAfter(counters: readonly Samples[], time: number): number {
  return paceOf(counters, { start: time - SAME_SCRAPE, end: time + CONTEXT });
}

/**
 * A collector's own start time can carry the same labels as the series that it passes on. When a
 * long-lived process "restarts" and every counter goes on from a high value at its usual pace, the
 * start time is not that of the counters.
 */
function countedThrough({ from, startTime, previous }: Start, all: readonly Samples[]): boolean {
  if (previous === undefined || startTime - previous <= JUST_STARTED) return false;
  const pace = paceOf(all, { start: from - CONTEXT, end: from });
  const steps = all.flatMap((samples) => {
    const i = indexBefore(samples, from);
    const [before, after = -1] = [samples.values[i], samples.values[i + 1]];
    const seconds = (samples.times[i + 1] ?? 0) - (samples.times[i] ?? 0);
    return before === undefined ? [] : { before, growth: after - before, seconds };
  });
  if (pace === 0 || steps.some(({ growth }) => growth < 0)) return false;
  const usual = plausibleEvents(pace, steps[0]?.seconds ?? 0);
  return (
    sum(steps.map(({ growth }) => growth)) <= usual &&
    sum(steps.map(({ before }) => before)) > 10 * usual
  );
}

/** The most events that are plausible in so many seconds: ten times the pace, or a few. */
function plausibleEvents(pace: number, seconds: number): number {
  return FEW_EVENTS + 10 * pace * seconds;
}

/** Whether a process at this pace can have counted `value` within so many seconds. */
export function fitsPace(value: number, pace: number, seconds: number): boolean {
  return value <= FEW_EVENTS + pace * seconds;
}

function countSeries<Counter extends CounterSamples>(
  counter: Counter,
  context: Context,
): CounterEvents<Counter> {
  const { times, values } = counter;
  const [events, restarts, dips]: [number[], number[], number[]] = [[], [], []];
  const doubts: Doubt[] = [];
  // The value that growth is measured from. It stays where it is during a dip.
  let level = 0;
  values.forEach((value, i) => {
    const time = times[i] ?? 0;
    const step = i === 0 ? firstValue(counter, context) : laterValue(counter, i, level, context);
    events.push(step.events);
    if (step.doubt) doubts.push({ time, ...step.doubt });
    if (step.kind) (step.kind === 'restart' ? restarts : dips).push(time);
    if (step.kind !== 'dip') level = value;
  });
  return { counter, events, restarts, dips, doubts };
}

/** A first value counts if it holds new events, and is otherwise only the starting point. */
function firstValue(counter: CounterSamples, context: Context): Step {
  const [time = 0, value = 0] = [counter.times[0], counter.values[0]];
  if (value === 0) return { events: 0 };
  const { process, scrapes } = context;
  const scrape = scrapes.at(time);
  const start = context.startAt(time) ?? startAt(startsOf(process.pushTimes))(time);
  const isRestart = start !== undefined && start.from > scrape.previousTime;
  if (isRestart && scrape.previousTime > -Infinity) return { events: value };

  const isRelabelled = scrape.replacedMetrics.has(counter.metric);
  if (scrape.carriesOn && !isRelabelled) return newSeries(time, value, context);
  if (start === undefined) return newProcess(time, value, context);
  const hasJustStarted = time - start.startTime <= JUST_STARTED;
  const isAlsoScrapedElsewhere =
    timeBefore(process.scrapedElsewhere, time - 0.9 * scrapes.interval) > start.from;
  return { events: hasJustStarted && !isRelabelled && !isAlsoScrapedElsewhere ? value : 0 };
}

/**
 * Client libraries create a series at its first event, so a new series of a process that is being
 * scraped counts. The exceptions are old counts under new labels: a series that takes over the
 * value of one that just ended, or growing series that appear with hours of the process's work.
 */
function newSeries(time: number, value: number, { scrapes, paceAt }: Context): Step {
  const { endedValues, newCounters } = scrapes.at(time);
  const takesOver = (last: number): boolean =>
    last > FEW_EVENTS && value >= last && value - last <= FEW_EVENTS + last / 10;
  if (endedValues.some(takesOver)) {
    const canBeFresh = fitsPace(value, paceAt(time), JUST_STARTED);
    return { events: 0, doubt: canBeFresh ? { ambiguity: 'took_over', events: value } : undefined };
  }

  const together = sumOfFirstValues(newCounters);
  const isBurst = together <= MANY_EVENTS + paceAt(time) * LARGEST_BURST;
  if (isBurst || paceAfter(newCounters, time) === 0) return { events: value };
  if (together > 10 * MANY_EVENTS + paceAt(time) * DAY) return { events: 0 };
  return { events: value, doubt: { ambiguity: 'new_series', events: -value } };
}

/** Without a start time, a process has just started if its first scrape is a few minutes' work. */
function newProcess(time: number, value: number, { process, scrapes }: Context): Step {
  const { newCounters, allNewCounters } = scrapes.at(time);
  const ownPace = paceAfter(process.counters, time);
  const pace = ownPace + paceAfter(process.otherCounters, time);
  const together = sumOfFirstValues(allNewCounters);
  if (
    fitsPace(sumOfFirstValues(newCounters), ownPace, JUST_STARTED) ||
    fitsPace(together, pace, JUST_STARTED)
  ) {
    return { events: value };
  }
  // A process without a pace may have done all its work at once, if that is little or it ends soon.
  const livesOn = newCounters.some((one) => lastTime(one) > time + CONTEXT / 2);
  const isOld =
    pace > 0
      ? !fitsPace(together, pace, 10 * JUST_STARTED)
      : livesOn && together > 10 * MANY_EVENTS;
  if (isOld) return { events: 0 };
  return {
    events: 0,
    doubt: { ambiguity: pace > 0 ? 'new_process' : 'idle_process', events: value },
  };
}

function sumOfFirstValues(counters: readonly Samples[]): number {
  return sum(counters.map(({ values }) => values[0] ?? 0));
}

/** Growth between two samples belongs to the later one. After a restart the value counts whole. */
function laterValue(counter: CounterSamples, i: number, level: number, context: Context): Step {
  const before = counter.times[i - 1] ?? 0;
  const time = counter.times[i] ?? 0;
  const value = counter.values[i] ?? 0;
  if (startedBetween(before, time, context)) return { events: value, kind: 'restart' };
  // Under its new spelling a bucket goes on at about its pace. If not, its value is old.
  if (
    counter.leRenameTimes?.includes(time) &&
    value - level > plausibleEvents(paceAfter([counter], time), time - before)
  ) {
    return { events: 0 };
  }
  const siblingFell = context.siblingRestarts.has(Math.round(time));
  if (value < level) {
    if (siblingFell) return { events: value, kind: 'restart' };
    const step = fall(counter, i, level, context);
    // A series that comes back lower without a restart shows that its exporter drops idle series.
    // This doubt has no events at stake. It only keeps `relevantDoubts` from dismissing other returns.
    const hasExpired = step.kind === 'restart' && wasAbsent(before, time, context) && !step.doubt;
    const isExplained = !hasExpired || leftInRestart(before, context);
    return isExplained ? step : { ...step, doubt: { ambiguity: 'same_return', events: 0 } };
  }
  if (time - before > 1.5 * context.scrapes.interval) {
    const step = returnAfterAbsence(counter, i, level, context);
    if (step) return step;
  }
  // A small counter can be back at its old value by the first scrape after a restart.
  if (siblingFell && level > 0 && fitsPace(value, context.paceAt(time), JUST_STARTED)) {
    return { events: value - level, doubt: { ambiguity: 'sibling_fell', events: level } };
  }
  return { events: value - level };
}

/**
 * A fall is a restart if the process can have counted the new value since the scrape before. If it
 * cannot, the series either dips and comes back, as when two replicas write to it in turn, or steps
 * down for good, as a sum does when it loses a member. Neither brings events.
 */
function fall({ times, values }: Samples, i: number, level: number, context: Context): Step {
  const [time = 0, value = 0] = [times[i], values[i]];
  const secondsTo = (j: number): number => (times[j] ?? Infinity) - (times[i - 1] ?? 0);
  // The first sample that is back at the old level, if one comes soon.
  let back = i + 1;
  while ((values[back] ?? Infinity) < level && secondsTo(back) <= CONTEXT) back++;
  // The series' fastest growth in the three steps on either side. The jump back from a deep dip is none.
  const paces = [-3, -2, -1, 1, 2, 3]
    .map((k) => i + k)
    .filter((j) => j > 0 && j < values.length && (j !== back || value > level / 2))
    .map((j) => ((values[j] ?? 0) - (values[j - 1] ?? 0)) / (secondsTo(j) - secondsTo(j - 1)));
  const pace = Math.max(0, ...paces);

  if (secondsTo(back) <= CONTEXT) {
    const usual = plausibleEvents(pace, secondsTo(back));
    if (level > usual && (values[back] ?? 0) - level <= usual) return { events: 0, kind: 'dip' };
  }
  const plausible = plausibleEvents(pace, secondsTo(i));
  const isSmallFall = value > level / 2;
  const doubt = (events: number): Step['doubt'] => ({ ambiguity: 'partial_fall', events });
  if (pace > 0 && value > 10 * plausible) {
    const isClear = isSmallFall || context.startAt(time) !== undefined;
    return { events: 0, kind: 'step_down', doubt: isClear ? undefined : doubt(value) };
  }
  const isClear = value <= plausible || (pace === 0 && !isSmallFall);
  return { events: value, kind: 'restart', doubt: isClear ? undefined : doubt(-value) };
}

/**
 * A series is back, no lower than it left. It goes on from where it was, unless it vanished in a
 * restart, or its events were counted under other labels meanwhile. Undefined when it was only the
 * whole process that was not scraped.
 */
function returnAfterAbsence(
  { metric, times, values }: CounterSamples,
  i: number,
  level: number,
  context: Context,
): Step | undefined {
  const [left = 0, time = 0, value = 0] = [times[i - 1], times[i], values[i]];
  const { scrapes, paceAt } = context;
  const { replacedMetrics, returnedValue } = scrapes.at(time);
  const lastElsewhere = lastTime(context.process.scrapedElsewhere);
  if (lastElsewhere > Math.max(left + scrapes.interval, time - CONTEXT) && lastElsewhere < time) {
    return { events: 0 };
  }
  if (!wasAbsent(left, time, context)) return undefined;

  const canBeFresh = fitsPace(returnedValue, paceAt(time), JUST_STARTED);
  if (leftInRestart(left, context) && canBeFresh) return { events: value, kind: 'restart' };
  if (replacedMetrics.has(metric)) return { events: 0 };
  const doubt = {
    ambiguity: value > level ? 'higher_return' : 'same_return',
    events: level,
  } as const;
  return { events: value - level, doubt: canBeFresh && level > 0 ? doubt : undefined };
}

function startedBetween(before: number, time: number, { startAt }: Context): boolean {
  return (startAt(time)?.from ?? -Infinity) > before;
}

/** Whether a series missed a scrape between two of its samples, while its process was scraped. */
function wasAbsent(left: number, time: number, { scrapes }: Context): boolean {
  const { interval } = scrapes;
  return time - left > 1.5 * interval && scrapes.at(time).previousTime - left >= 0.9 * interval;
}

/** Whether the series' last sample was in the last scrape before its process restarted. */
function leftInRestart(left: number, { lastBeforeRestarts }: Context): boolean {
  return lastBeforeRestarts.has(Math.round(left));
}

/**
 * A series that falls in a quarter of its samples within an hour, and seldom reaches a new high is a gauge,
 * or is set to zero by each scrape. Then each sample would count whole, also those of flat series.
 */
function addGaugeDoubts(counted: readonly CounterEvents<Samples>[], context: Context): void {
  const suspects = counted.filter(({ restarts, dips }) => restarts.length + dips.length >= 4);
  const oddHours = new Set<number>();
  for (const { counter } of suspects) {
    for (const [hour, indexes] of indexesByHour(counter)) {
      let [falls, highs, high] = [0, 0, -Infinity];
      for (const i of indexes) {
        const [before = 0, value = 0] = [counter.values[i - 1], counter.values[i]];
        const [from = 0, to = 0] = [counter.times[i - 1], counter.times[i]];
        if (value < before && !startedBetween(from, to, context)) falls++;
        if (value > high) [highs, high] = [highs + 1, value];
      }
      const quarter = indexes.length / 4;
      if (falls >= Math.max(4, quarter) && highs <= quarter) oddHours.add(hour);
    }
  }
  if (oddHours.size === 0) return;
  for (const { counter, events, doubts } of counted) {
    for (const [hour, indexes] of indexesByHour(counter)) {
      const values = indexes.map((i) => counter.values[i] ?? 0);
      const rises = (values.at(-1) ?? 0) > (values[0] ?? 0);
      const isCounter = rises && values.every((value, k) => value >= (values[k - 1] ?? 0));
      if (!oddHours.has(hour) || isCounter) continue;
      const time = counter.times[indexes.at(-1) ?? 0] ?? 0;
      const missed = sum(values) - sum(indexes.map((i) => events[i] ?? 0));
      doubts.push({ time, ambiguity: 'falls_often', events: missed });
    }
  }
}

function indexesByHour({ times }: Samples): Map<number, number[]> {
  return groupBy(times.keys(), (i) => ceilTo(times[i] ?? 0, HOUR));
}

/**
 * A batch job often pushes each run's own counts. Read as running totals, a run that is like the
 * one before has no events. A push in which nothing rose, or something fell, is the sign of that.
 */
function addPushDoubts(counted: readonly CounterEvents<Samples>[], process: ProcessSamples): void {
  for (const { from, startTime, previous } of startsOf(process.pushTimes)) {
    if (previous === undefined || startTime - previous < SHORTEST_BATCH_INTERVAL) continue;
    const steps = counted.flatMap(({ counter, doubts }) => {
      const i = indexBefore(counter, from);
      const [level, value, time] = [counter.values[i], counter.values[i + 1], counter.times[i + 1]];
      const isKnown = level !== undefined && value !== undefined && time !== undefined;
      return isKnown && time - from <= CONTEXT ? { doubts, level, value, time } : [];
    });
    const isRising =
      steps.some(({ level, value }) => value > level) &&
      steps.every(({ level, value }) => value >= level);
    const ambiguity = isRising ? 'higher_push' : 'same_push';
    for (const { doubts, level, value, time } of steps) {
      doubts.push({ time, ambiguity, events: value < level ? 0 : level });
    }
  }
}
