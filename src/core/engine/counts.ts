import type { Span } from '../model/time';
import { intervalAt, intervalsOf } from '../model/timeline';

export interface Counts {
  readonly total: number;
  readonly bad: number;
}

/** The time between two boundaries, with its events. */
export type Interval = Span & Counts;

/** Adds up the intervals that end inside a span. */
export type SumOver = (span: Span) => number;

/** Keeps running totals, so that a long span costs no more than a short one. */
export function summing(
  boundaries: readonly number[],
  values: readonly number[],
  skipped: readonly boolean[] = [],
): SumOver {
  const running = [0];
  let total = 0;
  for (const [i, value] of values.entries()) running.push((total += skipped[i] ? 0 : value));
  const upTo = (time: number): number =>
    running[Math.max(0, intervalAt(boundaries, time + 1))] ?? total;
  return ({ start, end }) => upTo(end) - upTo(start);
}

/** For each interval, whether its middle lies in `spans`, which are in order and apart. */
export function intervalsWithin(boundaries: readonly number[], spans: readonly Span[]): boolean[] {
  let next = 0;
  return intervalsOf(boundaries).map(({ start, end }) => {
    const middle = (start + end) / 2;
    while ((spans[next]?.end ?? Infinity) < middle) next++;
    return (spans[next]?.start ?? Infinity) < middle;
  });
}

export function countIntervals(
  boundaries: readonly number[],
  { count }: { readonly count: (span: Span) => Counts },
): Interval[] {
  return intervalsOf(boundaries).map((span) => ({ ...span, ...count(span) }));
}

/** Counters scraped moments apart can show more bad events than total. The total is then raised. */
export function clamped({ total, bad }: Counts): Counts {
  return { total: Math.max(0, total, bad), bad: Math.max(0, bad) };
}

export function sumCounts(all: readonly Counts[]): Counts {
  let [total, bad] = [0, 0];
  for (const counts of all) {
    total += counts.total;
    bad += counts.bad;
  }
  return { total, bad };
}

/** The error ratio for statistics: unrounded, within 0 to 1, and 0 without events. */
export function badShare({ total, bad }: Counts): number {
  return total > 0 ? Math.min(1, Math.max(0, bad / total)) : 0;
}

/**
 * How much better two error ratios explain two counts than one does. Chance alone exceeds `x` less
 * than once in `e^x` tries, also with only a handful of events.
 */
export function logLikelihoodRatio(a: Counts, b: Counts): number {
  return logLikelihood(a) + logLikelihood(b) - logLikelihood(sumCounts([a, b]));
}

/** The same for how much better their own error ratio explains the counts than `ratio` does. */
export function logLikelihoodAgainst(counts: Counts, ratio: number): number {
  return logLikelihood(counts) - logLikelihood(counts, ratio);
}

function logLikelihood(counts: Counts, ratio = badShare(counts)): number {
  if (ratio === 0 || ratio === 1) return 0;
  const share = badShare(counts);
  return counts.total * (share * Math.log(ratio) + (1 - share) * Math.log1p(-ratio));
}
