import { MINUTE, type Span } from '../../model/time';
import { intervalAt } from '../../model/timeline';
import { type Counter, seamsOf, type Target } from './counter';
import { firstTime, type Samples } from './samples';

/** The events that each of a counter's samples brought. */
export interface Growth {
  readonly counter: Counter;
  readonly events: readonly number[];
  /** It dipped without being reset. */
  readonly jittered: boolean;
  /** How often it fell and began again. */
  readonly resets: number;
  /** The first known sample of its target. */
  readonly scrapedSince: number;
}

/** What the counters of a target tell each other about its restarts. */
interface Restarts {
  /** Whether a counter was reset between two of its samples, even if it did not fall. */
  readonly between: (from: number, to: number) => boolean;
  /** The last scrapes before a counter fell. */
  readonly after: ReadonlySet<number>;
}

/**
 * `old` has the times of the samples whose value is only a new starting point, and `proven` the
 * first scrapes after the target's process is known to have restarted.
 */
export function growthOf(
  { counters }: Target,
  old: ReadonlyMap<Counter, readonly number[]>,
  proven: readonly number[],
): Growth[] {
  const falls = counters.flatMap(({ samples }) => restartsOf(samples));
  const wasAway = restartTest(falls);
  const restarts: Restarts = {
    between:
      proven.length === 0
        ? wasAway
        : (from, to): boolean =>
            wasAway(from, to) || proven.some((time) => from < time && time <= to),
    after: new Set(falls.map(({ start }) => start)),
  };
  const scrapedSince = counters.reduce(
    (time, { samples }) => Math.min(time, firstTime(samples)),
    Infinity,
  );
  return counters.map((counter) => {
    const { samples } = counter;
    const { events, jittered, resets } = stepsOf(samples, restarts);
    const indexOf = (time: number): number => samples.times.indexOf(time);
    const leaps = seamsOf(counter)
      .map(indexOf)
      .filter((i) => i > 0 && isLeap(samples, i, events[i] ?? 0));
    for (const i of [...leaps, ...(old.get(counter) ?? []).map(indexOf)]) events[i] = 0;
    return { counter, events, jittered, resets, scrapedSince };
  });
}

function stepsOf(
  samples: Samples,
  restarts: Restarts,
): { events: number[]; jittered: boolean; resets: number } {
  const { times, values } = samples;
  const events = new Array<number>(times.length).fill(0);
  let [level, jittered, resets] = [0, false, 0];
  for (let i = 0; i < times.length; i++) {
    const time = times[i] ?? 0;
    const before = times[i - 1] ?? time;
    const value = values[i] ?? 0;
    if (value < level && isJitter(samples, i) && !restarts.after.has(before)) {
      jittered = true;
      continue;
    }
    if (value < level) resets++;
    events[i] = value < level || restarts.between(before, time) ? value : value - level;
    level = value;
  }
  return { events, jittered, resets };
}

/** Whether a counter was absent all through a reset of another counter of its target. */
function restartTest(unsorted: readonly Span[]): (from: number, to: number) => boolean {
  const restarts = unsorted.toSorted((a, b) => a.start - b.start);
  if (restarts.length === 0) return () => false;
  const starts = restarts.map(({ start }) => start);
  return (from, to) => (restarts[intervalAt(starts, from) + 1]?.end ?? Infinity) <= to;
}

/** From the last scrape before each reset to the second after it. */
export function restartsOf(samples: Samples): Span[] {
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
