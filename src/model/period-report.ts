import type { Labels } from './labels';
import type { Note } from './note';
import type {
  Attainment,
  Budget,
  CategoryResult,
  GapResult,
  IncidentSummary,
  MemberResult,
} from './result';
import type { Timeline } from './timeline';

/** Worst first. `error` and `no_data` both mean that we could not tell. */
export const VERDICTS = ['missed', 'error', 'no_data', 'met'] as const;
export type Verdict = (typeof VERDICTS)[number];

/** The figures of a span of time, of which `coverage` is the share that has data. */
export interface SpanFigures extends Attainment {
  readonly start: string;
  readonly end: string;
  readonly coverage: number | null;
}

/** A calendar day, or its part inside the period. `remaining` is the period's budget at its end. */
export interface DayFigures extends SpanFigures {
  readonly date: string;
  /** The share of the period's budget that this day took. */
  readonly spent: number | null;
}

/** A report's JSON gives an incident an end even while it lasts, and calls its cost `spent`. */
export interface ReportedIncident extends IncidentSummary {
  readonly end: string;
  /** It had not ended when the period did. */
  readonly ongoing: boolean;
  readonly spent: number;
}

export interface BreakdownPart {
  /** Null stands for all the values that are not listed. */
  readonly value: string | null;
  readonly bad: number | null;
  /** Its share of the bad events. */
  readonly share: number;
  /** Its share of all events; null for a kind of error, which has no traffic of its own. */
  readonly trafficShare: number | null;
  /** The share of the period's budget that it took. */
  readonly spent: number;
}

/** Where the budget went, by the values of one label. Largest first. */
export interface Breakdown {
  readonly label: string;
  readonly parts: readonly BreakdownPart[];
}

/** One group of one SLO over a period. This is also its JSON form. */
export interface PeriodResult {
  readonly id: string;
  readonly name: string;
  readonly description?: string;
  readonly group: Labels;
  readonly labels: Labels;
  readonly verdict: Verdict;
  /** One plain sentence on why the verdict is what it is. */
  readonly reason: string;
  readonly target: number;
  readonly period: {
    /** `May 2026`, `30 days to 20 May 2026`. */
    readonly title: string;
    readonly start: string;
    readonly end: string;
    readonly timezone: string;
    /** A calendar period that is still under way. */
    readonly inProgress: boolean;
    readonly coverage: number | null;
    readonly gaps: readonly GapResult[];
  };
  readonly unit: Timeline['unit'];
  readonly total: number | null;
  readonly bad: number | null;
  readonly sli: number | null;
  readonly budget: Omit<Budget, 'hoursToExhaustion'>;
  /** The whole period before this one. Null when it has no data. */
  readonly previous: SpanFigures | null;
  /** This period less the one before. */
  readonly change: { readonly sli: number; readonly remaining: number } | null;
  readonly days: readonly DayFigures[];
  /** The budget left, at even steps through the period. Null where a step has no data. */
  readonly burnDown: readonly { readonly time: string; readonly remaining: number | null }[];
  /** Costliest first. */
  readonly incidents: readonly ReportedIncident[];
  readonly breakdowns: readonly Breakdown[];
  readonly notes: readonly Note[];
  readonly fromLedger: number;
  readonly notify: readonly string[];
  readonly unadjusted?: Attainment;
  readonly categories?: readonly CategoryResult[];
  readonly members?: readonly MemberResult[];
}

/** How many results were met, were missed, and could not be told. */
export interface Score {
  readonly met: number;
  readonly missed: number;
  readonly unknown: number;
  /** Of those that were met, how many had every target down at some time. Left out when none. */
  readonly metWithOutage?: number;
}

/** The results that share a value of a label. Events of different SLOs are never added up. */
export interface RollUpRow extends Score {
  /** Null for the results without the label. */
  readonly value: string | null;
  readonly meanRemaining: number | null;
  /** The result with the least budget left. */
  readonly worst: {
    readonly id: string;
    readonly name: string;
    readonly group: Labels;
    readonly remaining: number;
  } | null;
}

export interface RollUp {
  readonly label: string;
  readonly rows: readonly RollUpRow[];
}

export interface PeriodReport {
  readonly schemaVersion: 1;
  readonly evaluatedAt: string;
  /** The title of the results' period, or words for all of them when they differ. */
  readonly title: string;
  readonly score: Score;
  readonly rollUps: readonly RollUp[];
  /** Worst first. */
  readonly results: readonly PeriodResult[];
}
