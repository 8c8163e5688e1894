import { badShare, type Counts, logLikelihoodRatio } from '../../../core/engine/counts';
import { denoise } from '../../../core/model/numbers';
import type { Direction, PastSignalValue, Signal, SignalValue } from '../types';

export const PERCENTILES = { p50: 0.5, p95: 0.95, p99: 0.99 } as const;
type Percentile = keyof typeof PERCENTILES;

export interface Latency {
  readonly observations: number;
  readonly percentiles: Readonly<Partial<Record<Percentile, SignalValue>>>;
}

/** What is known of one window. A part without data is missing. */
export interface WindowData {
  readonly counts?: Counts;
  /** So much of the window has no data that the counts give no rate. */
  readonly isPartial?: boolean;
  readonly latency?: Latency;
}

/** Now, yesterday and last week. */
type Windows = readonly [WindowData, WindowData, WindowData];

// A change is marked when it is both large enough to matter and too large to be chance.
const LEAST_LOG_LIKELIHOOD = 6;
const LEAST_FACTOR = { traffic: 1.3, errors: 2, latency: 1.3 };

/** A percentile rests on the observations beyond it, and wanders when they are few. */
const FEWEST_IN_TAIL = 20;

export function rateSignal(windows: Windows, window: number): Signal {
  return signalOf(
    'rate',
    windows.map(({ counts, isPartial }) => (isPartial ? undefined : counts)),
    ({ total }) => ({ value: denoise(total / window) }),
    ({ total: now }, { total: before }) => {
      const total = now + before;
      // Each event is in both counts, which doubles the log-likelihood ratio.
      const gain = logLikelihoodRatio({ total, bad: now }, { total, bad: before }) / 2;
      return gain < LEAST_LOG_LIKELIHOOD ? null : directionOf(now, before, LEAST_FACTOR.traffic);
    },
  );
}

export function errorSignal(windows: Windows): Signal {
  return signalOf(
    'errors',
    windows.map(({ counts }) => (counts?.total ? counts : undefined)),
    (counts) => ({ value: denoise(badShare(counts)) }),
    (now, before) =>
      logLikelihoodRatio(now, before) < LEAST_LOG_LIKELIHOOD
        ? null
        : directionOf(badShare(now), badShare(before), LEAST_FACTOR.errors),
  );
}

export function latencySignals(windows: Windows): Signal[] {
  return (Object.keys(PERCENTILES) as Percentile[]).map((name) =>
    signalOf(
      name,
      windows.map(({ latency }) => {
        const percentile = latency?.percentiles[name];
        return percentile && { percentile, inTail: latency.observations * (1 - PERCENTILES[name]) };
      }),
      ({ percentile }) => percentile,
      (now, before) =>
        Math.min(now.inTail, before.inTail) < FEWEST_IN_TAIL
          ? null
          : directionOf(now.percentile.value, before.percentile.value, LEAST_FACTOR.latency),
    ),
  );
}

function signalOf<T>(
  name: Signal['name'],
  [now, yesterday, lastWeek]: readonly (T | undefined)[],
  read: (data: T) => SignalValue,
  compare: (now: T, before: T) => Direction | null,
): Signal {
  const past = (before: T | undefined): PastSignalValue | null =>
    before === undefined
      ? null
      : { ...read(before), change: now === undefined ? null : compare(now, before) };
  const current = now === undefined ? null : read(now);
  return { name, now: current, yesterday: past(yesterday), lastWeek: past(lastWeek) };
}

function directionOf(now: number, before: number, factor: number): Direction | null {
  if (now === before) return null;
  if (now >= before * factor) return 'up';
  return now * factor <= before ? 'down' : null;
}
