import type { Labels } from '../../core/model/labels';
import { complement } from '../../core/model/percent';
import type { Waiver } from '../../core/model/policy';
import type { Attainment, Budget, IncidentSummary, Result } from '../../core/model/result';
import type { EvaluationOptions, Time } from '../../core/project/options';
import type { CheckOptions } from '../check/types';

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
  /** The part of `bad` that was charged for outages, and not counted. */
  readonly charged: number;
  /** The share of the period's budget that this day took. */
  readonly spent: number | null;
  /** The share of the SLO's own budget that it took. It differs only in a result with `ownBudget`. */
  readonly cost: number | null;
}

/** A report's JSON gives an incident an end even while it lasts. `spent` and `cost` are as for a day. */
export interface ReportedIncident extends IncidentSummary {
  readonly end: string;
  /** Its times are to the minute, or the time slice. Otherwise they are those of the hours, or five-minute steps, that it touches. */
  readonly exact: boolean;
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
  /** As for a day. */
  readonly spent: number;
  readonly cost: number | null;
}

/** The SLO's own budget, in a report over any span but the SLO's period. */
export interface OwnBudget {
  /** `30d rolling`, `calendar month (UTC)`. */
  readonly period: string;
  /** The share of it that the span's bad events took. */
  readonly spent: number | null;
  /** At the end of the span, as a check would have said then. */
  readonly remaining: number | null;
  /** The share of the SLO's period that had data then. */
  readonly coverage: number | null;
}

/** The times of one maintenance entry within a report's period. */
export interface ReportedMaintenance {
  readonly reason: string | null;
  /** Empty when it removes all events. */
  readonly labels: Labels;
  readonly times: readonly { readonly start: string; readonly end: string }[];
}

/** Where the budget went, by the values of one label. Largest first. */
export interface Breakdown {
  readonly label: string;
  readonly parts: readonly BreakdownPart[];
}

/** What a check says of the present and of its gate, which a report leaves out. */
export const ONLY_IN_CHECK = [
  'status',
  'severity',
  'windows',
  'alerts',
  'location',
  'policy',
  'waiver',
  'uncertainty',
] as const;

/** One group of one SLO over a period. This is also its JSON form. */
export interface PeriodResult extends Omit<Result, (typeof ONLY_IN_CHECK)[number] | 'budget'> {
  readonly description?: string;
  readonly verdict: Verdict;
  /** What the verdict `met` rests on being left out of the figures. Absent when nothing is. */
  readonly leftOut?: readonly ('maintenance' | 'outage')[];
  readonly period: Result['period'] & {
    /** `May 2026`, `30 days to 20 May 2026`. */
    readonly title: string;
    readonly timezone: string;
    /** A calendar period that is still under way. */
    readonly inProgress: boolean;
  };
  /** What the target allows among the period's events. Beside `ownBudget`, it is called pro rata. */
  readonly budget: Omit<Budget, 'hoursToExhaustion' | 'recoversAt'>;
  readonly ownBudget?: OwnBudget;
  readonly maintenance: readonly ReportedMaintenance[];
  /** Those that held at some time in the period. They change no verdict. */
  readonly waivers: readonly Waiver[];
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
}

/** A coarse burn-down of one group over its current period. */
export type Trend = Pick<PeriodResult, 'id' | 'group' | 'burnDown'>;

/** How many results were met, were missed, and could not be told. */
export interface Score {
  readonly met: number;
  readonly missed: number;
  readonly unknown: number;
  /** Of those that were met, how many had an outage. Left out when none. */
  readonly metWithOutage?: number;
  /** And how many were met only with their maintenance left out. */
  readonly metWithMaintenance?: number;
}

/** The results that share a value of a label. Events of different SLOs are never added up. */
export interface RollUpRow extends Score {
  /** Null for the results without the label. */
  readonly value: string | null;
  readonly meanRemaining: number | null;
  /** The result with the least budget left. */
  readonly worst: (Pick<Result, 'id' | 'name' | 'group'> & { readonly remaining: number }) | null;
  /** The same two of the SLOs' own budgets, when some result has `ownBudget`. */
  readonly ownBudget?: Pick<RollUpRow, 'meanRemaining' | 'worst'>;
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

/** What was left of the SLO's own budget at the end of the report's period. */
export function ownRemaining({ budget, ownBudget }: PeriodResult): number | null {
  return (ownBudget ?? budget).remaining;
}

/** The share of the SLO's own budget that the report's period took. */
export function ownSpent({ budget: { remaining }, ownBudget }: PeriodResult): number | null {
  if (ownBudget) return ownBudget.spent;
  return remaining === null ? null : complement(remaining);
}

export interface ReportOptions extends EvaluationOptions, Pick<CheckOptions, 'minCoverage'> {
  /** Such as `last-month`, `2026-Q2` or `7d`. By default, each SLO's current period. */
  readonly period?: string;
  /** Any span, in place of `period`. `to` is by default the instant of the run. */
  readonly from?: Time;
  readonly to?: Time;
  /** Labels of the series, to break the budget down by. */
  readonly by?: readonly string[];
  /** Labels of the specs, to sum up by. By default `team`, where specs have it. */
  readonly rollUp?: readonly string[];
}
