import type { Span } from '../model/time';
import { intervalAt, intervalsOf } from '../model/timeline';

export interface Counts {
  readonly total: number;
  readonly bad: number;
}

/** Adds up the slices that end inside a span. */
export type SumOver = (span: Span) => number;

/** Running totals, so that a long span costs no more than a short one. */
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

/** For each slice, whether its middle lies in `spans`, which are in order and apart. */
export function slicesWithin(boundaries: readonly number[], spans: readonly Span[]): boolean[] {
  let next = 0;
  return intervalsOf(boundaries).map((slice) => {
    const middle = (slice.start + slice.end) / 2;
    while ((spans[next]?.end ?? Infinity) < middle) next++;
    return (spans[next]?.start ?? Infinity) < middle;
  });
}

/** Counters that are scraped moments apart can disagree a little. No bad event is dropped. */
export function reconciled({ total, bad }: Counts): Counts {
  return { total: Math.max(0, total, bad), bad: Math.max(0, bad) };
}

/** The window of this length that ends at `at`. */
export function lastSpan(length: number, at: number): Span {
  return { start: Math.floor(at - length), end: at };
}
