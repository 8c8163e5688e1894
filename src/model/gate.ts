import type { CheckReport, Result } from './result';
import type { Severity } from './slo';

/** What makes `slo check` fail. */
export interface GatePolicy {
  /** `never` also turns off `minBudget`. */
  readonly failOn: Severity | 'never';
  /** A fraction of the budget. */
  readonly minBudget: number | 'off';
  readonly onNoData: 'fail' | 'pass';
}

/** What the gate makes of one result. These are also the keys of `EXIT`. */
export type Outcome = 'passed' | 'failed' | 'unknown';

export interface GatedResult extends Result {
  readonly outcome: Outcome;
}

/** What `slo check` prints, in every format. */
export interface GatedReport extends CheckReport {
  readonly gate: GatePolicy & { readonly outcome: Outcome };
  readonly results: readonly GatedResult[];
}
