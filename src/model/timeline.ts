import { unique } from './collections';
import type { Labels } from './labels';
import type { Note } from './note';
import { ceilTo, type Span } from './time';

/** A period of which a smaller share has data is called partial. */
export const FULL_COVERAGE = 0.95;

/** One group's counts. Entry `i` covers the slice from `cuts[i]` to `cuts[i + 1]`. */
export interface Track {
  readonly group: Labels;
  readonly total: readonly number[];
  readonly bad: readonly number[];
  /** Seconds of each slice that have data, judged hour by hour or finer. 0 is a gap. */
  readonly seen: readonly number[];
  /** The group's newest sample is no later than this, and at most an hour before it. */
  readonly lastSeen: number | null;
}

/** Bad and total events between cut points, per group. Every answer comes from one. */
export interface Timeline {
  readonly cuts: readonly number[];
  /** Empty when nothing matched. */
  readonly tracks: readonly Track[];
  /**
   * `events` are counted exactly, `estimates` come from a user's PromQL, a `slices` event is a slice
   * of time, and a ready `ratio` has seconds in place of events.
   */
  readonly unit: 'events' | 'estimates' | 'slices' | 'ratio';
  /** Seconds of the timeline that were read from the ledger. */
  readonly fromLedger: number;
  readonly notes: readonly Note[];
}

/** All that was measured for one SLO. Every timeline in it has the same cuts. */
export type Evidence =
  | {
      readonly kind: 'measured';
      readonly timeline: Timeline;
      /** In the order of `slo.categories`; `bad` holds the category's events. */
      readonly categories: readonly Timeline[];
      /** In the order of the SLO's immediate rules; `total` holds their metric's events. */
      readonly immediate: readonly Timeline[];
    }
  | {
      readonly kind: 'composite';
      /** In the order of the indicator's members. */
      readonly members: readonly Evidence[];
    }
  | { readonly kind: 'failed'; readonly note: Note };

export function sortedCuts(cuts: Iterable<number>): number[] {
  return unique(cuts).sort((a, b) => a - b);
}

/** The ends of a span and every multiple of `step` between them. Such cuts are cheap to count. */
export function gridCuts({ start, end }: Span, step: number): number[] {
  const cuts = [start];
  for (let cut = ceilTo(start + 1, step); cut < end; cut += step) cuts.push(cut);
  return end > start ? [...cuts, end] : cuts;
}

export function slicesOf(cuts: readonly number[]): Span[] {
  return cuts.slice(1).map((end, i) => ({ start: cuts[i] ?? end, end }));
}

export function spanOf(cuts: readonly number[]): Span {
  return { start: cuts[0] ?? 0, end: cuts.at(-1) ?? 0 };
}

/** The slice that holds `time`: −1 up to the first cut, the slice count after the last. */
export function sliceAt(cuts: readonly number[], time: number): number {
  let low = 0;
  let high = cuts.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((cuts[middle] ?? Infinity) < time) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}
