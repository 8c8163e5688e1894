import { MINUTE, type Span } from '../../model/time';
import { sliceAt } from '../../model/timeline';
import { type Counter, seamsOf, type Target } from './counter';
import { firstTime, type Samples } from './samples';

/** The events that each of a counter's samples brought. */
export interface Growth {
  readonly counter: Counter;
  readonly events: readonly number[];
  /** It dipped without being reset. */
  readonly jittered: boolean;
  /** The first known sample of its target. */
  readonly scrapedSince: number;
}

/** `old` has the times of the samples whose value is only a new starting point. */
export function growthOf(target: Target, old: ReadonlyMap<Counter, readonly number[]>): Growth[] {
  const restarts = target.counters.flatMap(({ samples }) => restartsOf(samples));
  const missedRestart = restartTest(restarts);
  const restartedAfter = new Set(restarts.map(({ start }) => start));
  const scrapedSince = target.counters.reduce(
    (time, { samples }) => Math.min(time, firstTime(samples)),
    Infinity,
  );
  return target.counters.map((counter) => {
    const { samples } = counter;
    const { times, values } = samples;
    const events = new Array<number>(times.length).fill(0);
    let [level, jittered] = [0, false];
    for (let i = 0; i < times.length; i++) {
      const time = times[i] ?? 0;
      const value = values[i] ?? 0;
      if (value < level && isJitter(samples, i) && !restartedAfter.has(times[i - 1] ?? time)) {
        jittered = true;
        continue;
      }
      const wasReset = value < level || missedRestart(times[i - 1] ?? time, time);
      events[i] = wasReset ? value : value - level;
      level = value;
    }
    const indexOf = (time: number): number => times.indexOf(time);
    const leaps = seamsOf(counter)
      .map(indexOf)
      .filter((i) => i > 0 && isLeap(samples, i, events[i] ?? 0));
    for (const i of [...leaps, ...(old.get(counter) ?? []).map(indexOf)]) events[i] = 0;
    return { counter, events, jittered, scrapedSince };
  });
}

/** Whether a counter was absent all through a reset of another counter of its target. */
function restartTest(unsorted: readonly Span[]): (from: number, to: number) => boolean {
  const restarts = unsorted.toSorted((a, b) => a.start - b.start);
  if (restarts.length === 0) return () => false;
  const starts = restarts.map(({ start }) => start);
  return (from, to) => (restarts[sliceAt(starts, from) + 1]?.end ?? Infinity) <= to;
}

/** From the last scrape before each reset to the second after it. */
function restartsOf(samples: Samples): Span[] {
  const { times, values } = samples;
  const restarts: Span[] = [];
  for (let i = 1; i < values.length; i++) {
    if ((values[i] ?? 0) < (values[i - 1] ?? 0) && !isJitter(samples, i)) {
      restarts.push({ start: times[i - 1] ?? 0, end: times[i + 1] ?? Infinity });
    }
  }
  return restarts;
}

/**
 * Two replicas merged into one series take turns, and the one that lags makes it dip: 5000, 5002,
 * 5001, 5004. Read as a reset, that would be 5,001 events in a scrape between steps of 2 and 3.
 */
function isJitter({ times, values }: Samples, i: number): boolean {
  const [earlier, before = 0, value = 0, after = value] = [-2, -1, 0, 1].map((k) => values[i + k]);
  const step = Math.max(before - (earlier ?? before), after - value);
  const isSoon = (times[i] ?? 0) - (times[i - 1] ?? 0) <= 5 * MINUTE;
  return isSoon && before - value <= 2 * step && value > 10 * step;
}

/** Under its new spelling a bucket should go on at about its pace. If not, its value is old. */
function isLeap({ times, values }: Samples, i: number, grown: number): boolean {
  const next = Math.min(i + 5, times.length - 1);
  const [from, to] = next > i ? [i, next] : [Math.max(0, i - 6), i - 1];
  const pace = ((values[to] ?? 0) - (values[from] ?? 0)) / ((times[to] ?? 0) - (times[from] ?? 0));
  const elapsed = Math.max(MINUTE, (times[i] ?? 0) - (times[i - 1] ?? 0));
  return grown > 10 * (1 + Math.max(0, pace || 0) * elapsed);
}
