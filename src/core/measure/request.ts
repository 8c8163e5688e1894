import type { MeasurableIndicator, Selector } from '../model/indicator';
import type { Note } from '../model/note';
import { type Prometheus, QueryError } from '../prometheus/api';

/** A server, and what it takes to read it right. */
export interface Source {
  readonly prometheus: Prometheus;
  /** Labels that tell apart the copies of an HA pair which the server does not merge. */
  readonly replicaLabels: readonly string[];
}

/** With `series`, every series is a group of its own, with all its labels. */
export type Grouping = readonly string[] | 'series';

/** What to count, and between which boundaries. */
export interface Ask<Indicator = MeasurableIndicator> {
  readonly indicator: Indicator;
  readonly groupBy: Grouping;
  readonly boundaries: readonly number[];
  /**
   * The boundaries at which a window begins that ends with the timeline. A user's PromQL is run as
   * written over each such window. By default, the first boundary alone.
   */
  readonly windowStarts?: readonly number[];
  /** The intervals are judged as time slices, so PromQL may read nothing from before each. */
  readonly inTimeSlices?: boolean;
  /** Series that are not counted here, but show that a process was being scraped. */
  readonly livenessSelectors?: readonly Selector[];
  /** Only the counts are read, so the gaps are not looked for and coverage is right to the hour. */
  readonly countsOnly?: boolean;
  /** For a breakdown: what all its groups come to. Knowing that allows a cheaper way to count. */
  readonly addsUpTo?: { readonly total: number; readonly bad: number };
}

export interface Request<Indicator = MeasurableIndicator> extends Ask<Indicator> {
  readonly source: Source;
  /** The id of the SLO that asks, for the ledger's listing. */
  readonly owner: string;
}

/** The server answered, but no count that could be trusted follows from its answer. */
export class Unmeasurable extends Error {
  constructor(readonly note: Note) {
    super(note.message);
    this.name = 'Unmeasurable';
  }
}

/** Why there is no timeline. Any other error is a fault of the program, and is thrown on. */
export function noteOf(error: unknown): Note {
  if (error instanceof Unmeasurable || error instanceof QueryError) return error.note;
  throw error;
}

export function notFinite(subject: string, value: number, advice: string): Unmeasurable {
  const spelled = String(value).replace('Infinity', 'Inf');
  return new Unmeasurable({ code: 'not_finite', message: `${subject} gave ${spelled}. ${advice}` });
}
