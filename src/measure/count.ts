import type { Finding } from '../model/history';
import type { Labels } from '../model/labels';
import type { Span } from '../model/time';
import type { Timeline } from '../model/timeline';

/**
 * What the server gave for a stretch of time, before it is reconciled with the ledger. Its
 * boundaries begin on the hour and include every hour.
 */
export interface Count extends Timeline {
  /** Where there are any, `coveredSeconds` is right only to the hour, and the gaps are among them. */
  readonly findings?: readonly Finding[];
  /** How many processes each hour had. */
  readonly processes?: readonly number[];
  readonly catchUps?: readonly CatchUp[];
}

/** Events that a process counted during a gap, and that are credited to its first sample after it. */
export interface CatchUp extends Span {
  readonly group: Labels;
  readonly total: number;
  readonly bad: number;
}
