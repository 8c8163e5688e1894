import type { Location } from '../../core/model/diagnostic';
import type { Labels } from '../../core/model/labels';
import type { Note } from '../../core/model/note';
import type {
  AlertRule,
  Counting,
  Indicator,
  Passage,
  Severity,
  SpecFormat,
} from '../../core/model/slo';

/** The selectors, queries or SLOs that are measured. Several lines are a sum. */
export type Sources = Readonly<
  Partial<Record<'total' | 'bad' | 'good' | 'value' | 'members', readonly string[]>>
>;

/** PromQL over one window. A ready ratio and a journey have no counts. */
export interface WindowQueries {
  readonly window: string;
  readonly errorRatio: string;
  readonly burnRate: string;
  readonly bad: string | null;
  readonly total: string | null;
}

export interface ExplainedAlert {
  readonly kind: AlertRule['kind'];
  readonly severity: Severity;
  readonly window: string;
  readonly shortWindow: string | null;
  readonly threshold: number;
  /** The share of bad events at the threshold, and of the budget that one window of it spends. */
  readonly errorRatio: number | null;
  readonly budgetShare: number | null;
  readonly description: string;
  readonly notify: readonly string[];
}

/** All that can be said of an SLO without a server. This is also its JSON form. */
export interface Explanation {
  readonly id: string;
  readonly name: string;
  readonly description: string | null;
  readonly labels: Labels;
  readonly format: SpecFormat;
  readonly location: Location;
  readonly datasource: string | null;
  readonly kind: Indicator['kind'];
  readonly target: number;
  readonly period: string;
  /** The objective and its budget, in sentences. */
  readonly objective: readonly string[];
  readonly groupBy: readonly string[];
  readonly counting: Counting;
  readonly metrics: readonly string[];
  readonly sources: Sources;
  readonly documentation: readonly Passage[];
  /** For the window that was asked for, and then for every other that a rule uses. */
  readonly queries: readonly WindowQueries[];
  /** Null for a calendar period, whose length so far changes by the second. */
  readonly budgetQuery: string | null;
  readonly alerts: readonly ExplainedAlert[];
  readonly minimumEvents: number;
  readonly staleAfter: string;
  /** The spec's `source.counts`, `when_down` and `when_absent`. */
  readonly counts: 'cumulative' | 'per_push';
  readonly whenDown: 'ignore' | 'bad';
  readonly whenAbsent: 'no_data' | 'idle' | 'bad';
  /** Why `check` may give other figures than the queries, or than the file's own tool. */
  readonly differences: readonly string[];
  readonly notes: readonly Note[];
}

export interface Explanations {
  readonly schemaVersion: 1;
  readonly slos: readonly Explanation[];
}
