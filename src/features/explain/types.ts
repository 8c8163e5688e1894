import type { AlertResult } from '../../core/model/result';
import type { Counting, Indicator, Slo } from '../../core/model/slo';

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

type Rule = Pick<AlertResult, 'kind' | 'severity' | 'window' | 'shortWindow' | 'threshold'>;

export interface ExplainedAlert extends Rule {
  /** The share of bad events at the threshold, and of the budget that one window of it spends. */
  readonly errorRatio: number | null;
  readonly budgetShare: number | null;
  readonly description: string;
  readonly notify: readonly string[];
}

type Identity = Pick<Slo, 'id' | 'name' | 'labels' | 'format' | 'location' | 'target' | 'groupBy'>;

/** All that can be said of an SLO without a server. This is also its JSON form. */
export interface Explanation extends Identity, Pick<Slo, 'documentation' | 'notes'> {
  readonly description: string | null;
  readonly datasource: string | null;
  readonly kind: Indicator['kind'];
  readonly period: string;
  /** The objective and its budget, in sentences. */
  readonly objective: readonly string[];
  readonly counting: Counting;
  readonly metrics: readonly string[];
  readonly sources: Sources;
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
}

export interface Explanations {
  readonly schemaVersion: 1;
  readonly slos: readonly Explanation[];
}
