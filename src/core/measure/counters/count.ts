/**
 * From the raw samples of one process to its events. This is the definition of a count: summing on
 * the server is a shortcut for the hours in which it gives the same answer. docs/counting.md has
 * the rules with a worked example, and count.test.ts has each case as a small table.
 */
import { MINUTE } from '../../model/time';
import { firstValue } from './first-value';
import { impossibleJump, isReplicaLag, unexplainedFalls } from './not-a-counter';
import {
  contextOf,
  type Doubt,
  fitsPace,
  paceAfter,
  plausibleEvents,
  type ProcessContext,
  startedBetween,
  type Step,
  wasAbsent,
} from './process-context';
import { indexBefore, lastTime, type Samples, timeBefore } from './samples';
import {
  CONTEXT,
  type CounterSamples,
  JUST_STARTED,
  type ProcessSamples,
  startsOf,
} from './scrapes';

export interface CounterEvents<Counter> {
  readonly counter: Counter;
  /** The events that each sample brought. */
  readonly events: readonly number[];
  /** The samples that followed a restart, and those that fell without one. */
  readonly restarts: readonly number[];
  readonly dips: readonly number[];
  readonly doubts: Doubt[];
}

/** A process that pushes more often is a running service that reports totals, not a batch job. */
export const SHORTEST_BATCH_INTERVAL = 4 * MINUTE;

/** An exporter that forgets idle series shows each of them for up to this long. */
const SHORT_STAY = 5 * MINUTE;

export function countProcess<Counter extends CounterSamples>(
  process: ProcessSamples<Counter>,
): CounterEvents<Counter>[] {
  const context = contextOf(process);
  const countAll = (known: ProcessContext): CounterEvents<Counter>[] =>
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
    counted = countAll({
      ...context,
      firstScrapesAfterRestarts: new Set(falls.map(({ time }) => Math.round(time))),
      lastScrapesBeforeRestarts: new Set(falls.map(({ before }) => Math.round(before))),
    });
  }
  if (process.counts === undefined && !context.hasStartTime) addPushDoubts(counted, process);
  const unexplained = unexplainedFalls(context);
  counted.forEach(({ doubts }, k) => {
    // A fall at a batch job's push has a likelier cause, and a doubt that names it.
    if (doubts.some(({ ambiguity }) => ambiguity === 'same_push')) return;
    for (const time of unexplained[k] ?? []) {
      doubts.push({ time, ambiguity: 'falls_often', events: 0 });
    }
  });
  return counted;
}

function countSeries<Counter extends CounterSamples>(
  counter: Counter,
  context: ProcessContext,
): CounterEvents<Counter> {
  const { times, values } = counter;
  const [events, restarts, dips]: [number[], number[], number[]] = [[], [], []];
  const doubts: Doubt[] = [];
  // The value that growth is measured from. It stays where it is during a dip, and goes back to
  // where it was when the series comes down from an impossible jump.
  let level = 0;
  let levelBeforeJump: number | undefined;
  values.forEach((value, i) => {
    const time = times[i] ?? 0;
    if (levelBeforeJump !== undefined && value < level) {
      [level, levelBeforeJump] = [levelBeforeJump, undefined];
    }
    const step = i === 0 ? firstValue(counter, context) : laterValue(counter, i, level, context);
    const jump = impossibleJump(counter, i, step.events, context);
    if (jump) levelBeforeJump = step.kind === 'restart' ? 0 : level;
    events.push(jump ? 0 : step.events);
    const doubt = jump ?? step.doubt;
    if (doubt) doubts.push({ time, ...doubt });
    if (step.kind) (step.kind === 'restart' ? restarts : dips).push(time);
    if (step.kind !== 'dip') level = value;
  });
  return { counter, events, restarts, dips, doubts };
}

/** Growth between two samples belongs to the later one. After a restart the value counts whole. */
function laterValue(
  counter: CounterSamples,
  i: number,
  level: number,
  context: ProcessContext,
): Step {
  const before = counter.times[i - 1] ?? 0;
  const time = counter.times[i] ?? 0;
  const value = counter.values[i] ?? 0;
  if (startedBetween(before, time, context)) return { events: value, kind: 'restart' };
  // A bucket whose `le` was respelled should go on at about its pace. A leap there is old counts.
  if (
    counter.leRenameTimes?.includes(time) &&
    value - level > plausibleEvents(paceAfter([counter], time), time - before)
  ) {
    return { events: 0 };
  }
  const siblingFell = context.firstScrapesAfterRestarts.has(Math.round(time));
  if (value < level) {
    if (siblingFell) return { events: value, kind: 'restart' };
    const step = fall(counter, i, level, context);
    // A series that comes back lower without a restart shows that its exporter forgets idle series.
    // So its higher returns may be fresh counts too. This doubt, without events, tells doubts.ts that.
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
function fall({ times, values }: Samples, i: number, level: number, context: ProcessContext): Step {
  const [time = 0, value = 0] = [times[i], values[i]];
  const secondsTo = (j: number): number => (times[j] ?? Infinity) - (times[i - 1] ?? 0);
  // The first sample that is back at the old level, if one comes soon.
  let back = i + 1;
  while ((values[back] ?? Infinity) < level && secondsTo(back) <= CONTEXT) back++;
  // The series' pace is its fastest growth in the three steps on either side. The step back up from
  // a deep dip is left out, since it is no growth.
  const paces = [-3, -2, -1, 1, 2, 3]
    .map((k) => i + k)
    .filter((j) => j > 0 && j < values.length && (j !== back || value > level / 2))
    .map((j) => ((values[j] ?? 0) - (values[j - 1] ?? 0)) / (secondsTo(j) - secondsTo(j - 1)));
  const pace = Math.max(0, ...paces);

  if (secondsTo(back) <= CONTEXT) {
    const usual = plausibleEvents(pace, secondsTo(back));
    // A small counter may have restarted and climbed back, unless a start time shows that it did not.
    const isTooHighForRestart = level > usual;
    const isLag = context.hasStartTime && value > 0 && i > 2 && isReplicaLag(values, i);
    const resumes = (values[back] ?? 0) - level <= usual;
    if (resumes && (isTooHighForRestart || isLag)) return { events: 0, kind: 'dip' };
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
  counter: CounterSamples,
  i: number,
  level: number,
  context: ProcessContext,
): Step | undefined {
  const { metric, times, values } = counter;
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
  if (canBeFresh && value > 0 && repeatsShortStay(counter, i, context)) {
    return { events: value, doubt: { ambiguity: 'forgotten_series', events: -value } };
  }
  const doubt = {
    ambiguity: value > level ? 'higher_return' : 'same_return',
    events: level,
  } as const;
  return { events: value - level, doubt: canBeFresh && level > 0 ? doubt : undefined };
}

/**
 * Whether the series showed its value only briefly before sample `i`, and was then away for longer.
 * An exporter that hid a running total would show it again only at a higher value. So back at the
 * same value, it has begun again from zero: 1 _ _ _ 1 _ _ _ 1 is three events.
 */
function repeatsShortStay({ times, values }: Samples, i: number, context: ProcessContext): boolean {
  const timeOf = (j: number): number => times[j] ?? 0;
  let first = i - 1;
  while (first > 0 && !wasAbsent(timeOf(first - 1), timeOf(first), context)) first--;
  const stay = timeOf(i - 1) - timeOf(first);
  const isShort = stay <= SHORT_STAY && stay + context.scrapes.interval < timeOf(i) - timeOf(i - 1);
  return isShort && values[first] === values[i];
}

/** Whether the series' last sample was in the last scrape before its process restarted. */
function leftInRestart(left: number, context: ProcessContext): boolean {
  return context.lastScrapesBeforeRestarts.has(Math.round(left));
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
