import { unique } from './collections';
import type { Labels } from './labels';
import type { Note } from './note';
import { ceilTo, DAY, floorTo, HOUR, type Span } from './time';

/** A period of which a smaller share has data is called partial. */
export const FULL_COVERAGE = 0.95;

/** A time without data. */
export interface Gap extends Span {
  /**
   * `targets_down`: `up` was 0 for every target. `no_targets`: the service had no `up` series, while
   * the server scraped others. `no_samples`: anything else.
   */
  readonly cause: 'targets_down' | 'no_targets' | 'no_samples';
  /** The same process counted on afterwards, so what it counted meanwhile is in the figures. */
  readonly keptCounting: boolean;
  /**
   * The events that the service failed without counting them, per second, in each hour of the day
   * (UTC). Left out for `no_samples`, and when the counters show that only the scrapes failed.
   */
  readonly lostPerSecond?: readonly number[];

  // What `measure/outages/account.ts` weighs, and then leaves out.
  /** The events that all groups of these targets counted during the gap, once that is known. */
  readonly counted?: number;
  /** The seconds of ordinary service that `counted` includes, since no scrape lies on the gap's edge. */
  readonly interval?: number;
  /** Their events per second just after it or, for a short gap, on its busier side. */
  readonly pace?: number;
  /** A target was up all along, and its process had not had an event since it started. */
  readonly hasJustStarted?: boolean;
  /** Only the workload that had exported the group was down, and other targets of its job were up. */
  readonly hasOthersUp?: boolean;
}

/** For each hour since 1970 that has data: its events, and the seconds that they came from. */
export type HourlyTraffic = ReadonlyMap<
  number,
  { readonly events: number; readonly seconds: number }
>;

/** A process behind the counters began, restarted or ended, as in a rollout or a crash. */
export interface ProcessChange {
  readonly kind: 'started' | 'restarted' | 'ended';
  readonly time: number;
  /** The labels that identify the process. */
  readonly process: Labels;
}

/** Samples that can be read in two ways. The likelier reading is the one in the counts. */
export interface Uncertainty {
  readonly time: number;
  readonly series: string;
  /** The code of its note. */
  readonly code: 'uncertain_counts' | 'unlisted_status' | 'not_a_counter';
  /** No reading of the samples can be trusted, so any span that holds `time` has no count. */
  readonly isUncountable?: boolean;
  /** The events that the other reading would add at `time`; negative if it takes them away. */
  readonly total: number;
  readonly bad: number;
  /** A sentence on what was seen, and one on how to settle it. */
  readonly situation: string;
  readonly remedy: string;
}

/** One group's counts. Entry `i` covers the interval from `boundaries[i]` to `boundaries[i + 1]`. */
export interface GroupSeries {
  readonly group: Labels;
  readonly total: readonly number[];
  readonly bad: readonly number[];
  /** The counts before maintenance that is limited to labels was taken from them. */
  readonly unadjusted?: Pick<GroupSeries, 'total' | 'bad'>;
  /** Seconds of each interval that have data. */
  readonly coveredSeconds: readonly number[];
  /** The group's newest sample is no later than this, and at most an hour before it. */
  readonly lastSeen: number | null;
  /**
   * Each time without data after the first sample, in order. One that is still going on ends with
   * the timeline. Where they are left out, the gaps are the intervals without coverage.
   */
  readonly gaps?: readonly Gap[];
  /** Until its gaps have been weighed: when its data begins, and its traffic. */
  readonly traffic?: { readonly since: number; readonly hours: HourlyTraffic };
  readonly uncertainties?: readonly Uncertainty[];
}

/** Bad and total events between boundaries, per group. Every answer comes from one. */
export interface Timeline {
  readonly boundaries: readonly number[];
  /** Empty when nothing matched. */
  readonly groups: readonly GroupSeries[];
  /**
   * `events` are counted exactly, `estimates` come from a user's PromQL, a `slices` event is a slice
   * of time, and a ready `ratio` has seconds in place of events.
   */
  readonly unit: 'events' | 'estimates' | 'slices' | 'ratio';
  /** The usual seconds between two samples, if an alert's short window can fall between them. */
  readonly sampleInterval?: number;
  /** Seconds of the timeline that were read from the ledger. */
  readonly fromLedger: number;
  readonly notes: readonly Note[];
  /** For counters: starts and restarts, in order. Only those of the hours that were not read from the ledger. */
  readonly processChanges?: readonly ProcessChange[];
}

/** All that was measured for one SLO. Every timeline in it has the same boundaries. */
export type Measurements =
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
      readonly members: readonly Measurements[];
    }
  | { readonly kind: 'failed'; readonly note: Note };

export function sortedBoundaries(boundaries: Iterable<number>): number[] {
  return unique(boundaries).sort((a, b) => a - b);
}

/** The ends of a span and every multiple of `step` between them. These are cheap to count. */
export function gridBoundaries({ start, end }: Span, step: number): number[] {
  const boundaries = [start];
  for (let time = ceilTo(start + 1, step); time < end; time += step) boundaries.push(time);
  return end > start ? [...boundaries, end] : boundaries;
}

/** The points of a chart. A last step that is not full may hold no scrape, so it joins the one before. */
export function chartBoundaries(span: Span, step: number): number[] {
  const boundaries = gridBoundaries(span, step);
  return span.end % step === 0 || boundaries.length < 3 ? boundaries : boundaries.toSpliced(-2, 1);
}

export function intervalsOf(boundaries: readonly number[]): Span[] {
  return boundaries.slice(1).map((end, i) => ({ start: boundaries[i] ?? end, end }));
}

export function spanOf(boundaries: readonly number[]): Span {
  return { start: boundaries[0] ?? 0, end: boundaries.at(-1) ?? 0 };
}

/** The index of the interval that holds `time`: −1 before them all, and their number after. */
export function intervalAt(boundaries: readonly number[], time: number): number {
  let low = 0;
  let high = boundaries.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((boundaries[middle] ?? Infinity) < time) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** The events in a span, given the events per second in each hour of the day (UTC). */
export function eventsAtRates(rates: readonly number[], { start, end }: Span): number {
  const midnight = floorTo(start, DAY);
  const until = (time: number): number => {
    const [days, rest] = [Math.floor((time - midnight) / DAY), time % DAY];
    const secondsIn = (hour: number): number =>
      days * HOUR + Math.min(HOUR, Math.max(0, rest - hour * HOUR));
    return rates.reduce((events, rate, hour) => events + rate * secondsIn(hour), 0);
  };
  return until(end) - until(start);
}
