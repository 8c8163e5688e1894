import type { Location } from './diagnostic';
import type { Labels } from './labels';
import type { Note } from './note';
import type { AlertRule, Severity } from './slo';
import type { Gap, Timeline } from './timeline';

/** Worst first. A result has the first that applies. */
export const STATUSES = ['error', 'critical', 'exhausted', 'no_data', 'warning', 'ok'] as const;
export type Status = (typeof STATUSES)[number];

export interface Budget {
  /** 1 is untouched, 0 is spent, and below 0 is overspent. */
  readonly remaining: number | null;
  readonly allowedBad: number | null;
  readonly hoursToExhaustion: number | null;
  /** For time slices: the budget as time. */
  readonly minutes?: {
    readonly allowed: number;
    readonly remaining: number;
    readonly missing: number;
  };
}

export interface WindowResult {
  readonly window: string;
  readonly total: number | null;
  readonly bad: number | null;
  readonly burnRate: number | null;
}

export interface AlertResult {
  readonly kind: AlertRule['kind'];
  readonly severity: Severity;
  readonly window: string;
  readonly shortWindow: string | null;
  /** A burn rate, an error ratio or a number of events, by `kind`. So are the two values. */
  readonly threshold: number;
  readonly value: number | null;
  readonly shortValue: number | null;
  readonly firing: boolean;
  /** It would fire, but its window has fewer events than the minimum. */
  readonly heldBack: boolean;
  readonly condition?: string;
  readonly notify: readonly string[];
}

export interface Attainment {
  readonly total: number | null;
  readonly bad: number | null;
  readonly sli: number | null;
  readonly remaining: number | null;
}

export interface CategoryResult {
  readonly name: string;
  readonly share: number;
  readonly bad: number;
  readonly allowedBad: number;
  readonly remaining: number | null;
}

export interface MemberResult {
  readonly id: string;
  readonly weight: number;
  readonly sli: number | null;
  /** The journey's least reliable step, or the member that costs a weighted composite most. */
  readonly weakest: boolean;
}

export interface GapResult extends Pick<Gap, 'cause' | 'keptCounting'> {
  readonly start: string;
  readonly end: string;
}

/** One group of one SLO at one instant. This is also its JSON form. */
export interface Result {
  readonly id: string;
  readonly name: string;
  readonly group: Labels;
  readonly labels: Labels;
  readonly status: Status;
  readonly severity: Severity | 'none';
  /** One plain sentence on why the status is what it is. */
  readonly reason: string;
  readonly target: number;
  readonly period: {
    readonly start: string;
    readonly end: string;
    readonly coverage: number | null;
    /** `30d rolling`, `calendar month (UTC)`. */
    readonly description: string;
    /** Each time without data since the first sample, in order. */
    readonly gaps: readonly GapResult[];
  };
  readonly unit: Timeline['unit'];
  readonly total: number | null;
  readonly bad: number | null;
  readonly sli: number | null;
  readonly budget: Budget;
  readonly windows: readonly WindowResult[];
  readonly alerts: readonly AlertResult[];
  readonly notes: readonly Note[];
  /** The share of the period that was read from the ledger. */
  readonly fromLedger: number;
  readonly location: Location;
  readonly notify: readonly string[];
  /** The figures with maintenance and off-hours left in. */
  readonly unadjusted?: Attainment;
  readonly categories?: readonly CategoryResult[];
  readonly members?: readonly MemberResult[];
}

export interface CheckReport {
  readonly schemaVersion: 1;
  readonly evaluatedAt: string;
  readonly results: readonly Result[];
}

export const EXIT = { passed: 0, failed: 1, usage: 2, unknown: 3 } as const;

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
