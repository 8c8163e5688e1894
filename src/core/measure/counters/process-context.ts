/** What the counting of one series needs to know about its process: its scrapes, restarts and pace. */
import { entryOf, sum } from '../../model/collections';
import type { Ambiguity } from '../../model/history';
import { indexBefore, SAME_SCRAPE, type Samples } from './samples';
import {
  CONTEXT,
  JUST_STARTED,
  paceOf,
  type ProcessSamples,
  type Scrapes,
  scrapesOf,
  type Start,
  startAt,
  startsOf,
} from './scrapes';

export interface ProcessContext {
  readonly process: ProcessSamples;
  readonly scrapes: Scrapes;
  readonly hasStartTime: boolean;
  readonly startAt: (time: number) => Start | undefined;
  /** Events per second of all its counters, just before or just after a time. */
  readonly paceAt: (time: number) => number;
  /** Without a start time: the scrapes, to the second, in which a series fell to a fresh count. */
  readonly firstScrapesAfterRestarts: ReadonlySet<number>;
  readonly lastScrapesBeforeRestarts: ReadonlySet<number>;
}

/** A sample that can be read in a second way. */
export interface Doubt {
  readonly time: number;
  readonly ambiguity: Ambiguity;
  /** What the other reading would add to the events; negative if it takes them away. */
  readonly events: number;
}

/** What one sample brings. */
export interface Step {
  readonly events: number;
  readonly kind?: 'restart' | 'dip' | 'step_down';
  readonly doubt?: Omit<Doubt, 'time'>;
}

/** So few events are possible at any pace. */
export const FEW_EVENTS = 10;

/** A burst of up to this many events is never suspect, however slow its process is. */
export const MANY_EVENTS = 100;

export function contextOf(process: ProcessSamples): ProcessContext {
  const all = [...process.counters, ...process.otherCounters];
  const paces = new Map<number, number>();
  const paceAt = (time: number): number =>
    entryOf(paces, Math.round(time), () =>
      Math.max(paceOf(all, { start: time - CONTEXT, end: time }), paceAfter(all, time)),
    );
  const starts =
    process.counts === 'per_push'
      ? startsOf(process.pushTimes)
      : startsOf(process.startTimes).filter((one) => !isCollectorRestart(one, process.counters));
  return {
    process,
    scrapes: scrapesOf(process),
    hasStartTime: starts.length > 0,
    startAt: startAt(starts),
    paceAt,
    firstScrapesAfterRestarts: new Set(),
    lastScrapesBeforeRestarts: new Set(),
  };
}

/**
 * A collector's own start time can carry the same labels as the series that it passes on. When a
 * long-lived process "restarts" and every counter goes on from a high value at its usual pace, it
 * was the collector that restarted.
 */
function isCollectorRestart(start: Start, counters: readonly Samples[]): boolean {
  const { from, startTime, previous } = start;
  if (previous === undefined || startTime - previous <= JUST_STARTED) return false;
  const pace = paceOf(counters, { start: from - CONTEXT, end: from });
  const steps = counters.flatMap((samples) => {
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

export function paceAfter(counters: readonly Samples[], time: number): number {
  return paceOf(counters, { start: time - SAME_SCRAPE, end: time + CONTEXT });
}

/** The most events that are plausible in so many seconds: ten times the pace, or a few. */
export function plausibleEvents(pace: number, seconds: number): number {
  return FEW_EVENTS + 10 * pace * seconds;
}

/** Whether a process at this pace can have counted `value` within so many seconds. */
export function fitsPace(value: number, pace: number, seconds: number): boolean {
  return value <= FEW_EVENTS + pace * seconds;
}

export function startedBetween(before: number, time: number, context: ProcessContext): boolean {
  return (context.startAt(time)?.from ?? -Infinity) > before;
}

/** Whether a series missed a scrape between two of its samples, while its process was scraped. */
export function wasAbsent(left: number, time: number, { scrapes }: ProcessContext): boolean {
  const { interval } = scrapes;
  return time - left > 1.5 * interval && scrapes.at(time).previousTime - left >= 0.9 * interval;
}
