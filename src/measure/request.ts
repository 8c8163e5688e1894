import type { MeasurableIndicator, Selector } from '../model/indicator';
import type { Note } from '../model/note';
import type { Source } from './source';

/** With `series`, every series is a group of its own, with all its labels. */
export type Grouping = readonly string[] | 'series';

/** What to count, and between which boundaries. */
export interface Ask<Indicator = MeasurableIndicator> {
  readonly indicator: Indicator;
  readonly groupBy: Grouping;
  readonly boundaries: readonly number[];
  /**
   * Boundaries at which a window begins that ends at the last cut. For those, a user's PromQL is run as
   * written. By default, the first cut alone.
   */
  readonly windowStarts?: readonly number[];
  /** The intervals are judged as time slices, so PromQL may read nothing from before each. */
  readonly inTimeSlices?: boolean;
  /** Series that are not counted here, but show that a target was being scraped. */
  readonly witnesses?: readonly Selector[];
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

export function notFinite(subject: string, value: number, advice: string): Unmeasurable {
  const spelled = String(value).replace('Infinity', 'Inf');
  return new Unmeasurable({ code: 'not_finite', message: `${subject} gave ${spelled}. ${advice}` });
}
