/** What counting gives for a stretch of time, and the ledger keeps hour by hour. */
import type { Labels } from './labels';
import type { Note } from './note';
import { HOUR, type Span } from './time';
import type { Gap, Timeline } from './timeline';

/** What the server gave for a stretch of time. Its boundaries begin on the hour and include every hour. */
export interface Count extends Timeline {
  /** With these, `coveredSeconds` is right to the hour, and the gaps among them refine it. */
  readonly findings?: readonly Finding[];
  readonly catchUps?: readonly CatchUp[];
}

/** Events that a series counted during a gap, and that are credited to its first sample after it. */
export interface CatchUp extends Span {
  readonly group: Labels;
  readonly total: number;
  readonly bad: number;
}

/** The ways in which samples can allow a second reading. */
export type Ambiguity =
  | 'new_process'
  | 'idle_process'
  | 'new_series'
  | 'took_over'
  | 'partial_fall'
  | 'sibling_fell'
  | 'same_return'
  | 'higher_return'
  | 'forgotten_series'
  | 'falls_often'
  | 'impossible_jump'
  | 'odd_gauge_value'
  | 'same_push'
  | 'higher_push';

/** What counting found besides the counts. It is stored with the hour that holds its `time`. */
export type Finding = GapFinding | DoubtFinding | NoteFinding;

/** The part of a gap that lies in one hour, from `start` to `time`. */
export interface GapFinding extends Pick<
  Gap,
  'start' | 'keptCounting' | 'counted' | 'interval' | 'pace'
> {
  readonly kind: 'gap';
  readonly time: number;
  /**
   * With `no_series`, a target was up and had none of the SLO's series. With `workload_down`, the
   * targets that had exported them were down, and others of their job were up.
   */
  readonly cause: Gap['cause'] | 'no_series' | 'workload_down';
  /** For `no_series`: when the newest of its processes started. */
  readonly startedAt?: number;
  /** It is a gap of every group that has these labels. */
  readonly labels: Labels;
}

/** What the other reading of some samples would add to a group's events. */
export interface DoubtFinding {
  readonly kind: 'doubt';
  readonly time: number;
  readonly group: Labels;
  readonly ambiguity: Ambiguity;
  readonly series: string;
  readonly total: number;
  readonly bad: number;
}

export interface NoteFinding {
  readonly kind: 'note';
  readonly time: number;
  readonly note: Note;
}

/** The hour that holds `time`, in hours since 1970. An hour includes its end. */
export function hourOf(time: number): number {
  return Math.ceil(time / HOUR) - 1;
}
