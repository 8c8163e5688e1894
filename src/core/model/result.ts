import type { Location } from './diagnostic';
import type { Labels } from './labels';
import type { Note } from './note';
import { type AlertDetails, type Paging, runbookIn } from './paging';
import type { Policy, Waiver } from './policy';
import type { AlertRule, Severity } from './slo';
import { DAY } from './time';
import type { Gap, Timeline } from './timeline';

/** Worst first. A result has the first that applies. */
export const STATUSES = ['error', 'critical', 'exhausted', 'no_data', 'warning', 'ok'] as const;
export type Status = (typeof STATUSES)[number];

export interface Budget {
  /** 1 is untouched, 0 is spent, and below 0 is overspent. */
  readonly remaining: number | null;
  readonly allowedBad: number | null;
  readonly hoursToExhaustion: number | null;
  /** When a budget below its minimum gets back to it, if errors return to their usual level. */
  readonly recoversAt?: string | null;
  /** For a calendar period: the bad events so far, against the whole period's expected traffic. */
  readonly projectedRemaining?: number | null;
  /** The budget is that of the whole period's expected traffic, so `remaining` is the projected one. */
  readonly basis?: 'projected';
  /** There is too little data to judge by `remaining`: it neither exhausts nor shuts a gate. */
  readonly provisional?: boolean;
  /** For time slices: the budget as time. */
  readonly minutes?: {
    readonly allowed: number;
    readonly remaining: number;
    readonly missing: number;
  };
}

/** Null where the events are not known. */
interface EventCounts {
  readonly total: number | null;
  readonly bad: number | null;
  /** The part of `bad` and `total` that was charged for outages, and not counted. */
  readonly charged?: number;
}

export interface WindowResult extends EventCounts {
  readonly window: string;
  readonly burnRate: number | null;
}

export interface AlertResult extends AlertDetails {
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
  readonly for?: string;
  /** It fires, but not yet for as long as its `for`, so receivers are not told. */
  readonly pending?: boolean;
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
  /** The counters show that the service went on serving, so only the scrapes failed. */
  readonly served: boolean;
  /** It is ordinary for this SLO: a service that scales to zero, or a job between its runs. */
  readonly expected: boolean;
  /** It lies wholly in maintenance or off-hours. */
  readonly excluded: boolean;
  /** It counts as a failure of the service, under `when_down: bad` or `when_absent: bad`. */
  readonly charged: boolean;
  /** The bad events that were added for it. */
  readonly chargedEvents: number;
}

/** The figures that a gate looks at, under one reading of the samples. */
export interface OtherReading extends Pick<Budget, 'remaining' | 'provisional'> {
  readonly severity: Severity | 'none';
}

/** The note on uncertain counts, and all that a gate needs to decide whether they could change its outcome. */
interface UncertaintyResult extends Note {
  /** What the result says when they could not. */
  readonly likelier: { readonly status: Status; readonly reason: string };
  /** With every uncertainty that can be read as worse read so, and the same for better. */
  readonly otherReadings: readonly OtherReading[];
}

/** One group of one SLO at one instant. This is also its JSON form. */
export interface Result extends Paging, EventCounts {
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
    /** The zone that was asked for, to show times in. */
    readonly timezone?: string;
    /** Each time without data since the first sample, in order. */
    readonly gaps: readonly GapResult[];
  };
  readonly unit: Timeline['unit'];
  readonly sli: number | null;
  readonly budget: Budget;
  readonly windows: readonly WindowResult[];
  readonly alerts: readonly AlertResult[];
  /** With the status `error` or `no_data`, the first is the cause. */
  readonly notes: readonly Note[];
  /** The share of the period that was read from the ledger. */
  readonly fromLedger: number;
  readonly location: Location;
  readonly notify: readonly string[];
  /** The figures with maintenance and off-hours left in. */
  readonly unadjusted?: Attainment;
  readonly categories?: readonly CategoryResult[];
  readonly members?: readonly MemberResult[];
  readonly uncertainty?: UncertaintyResult;
  /** What the spec and the config set for this SLO. */
  readonly policy?: Policy;
  /** The waiver that holds at this instant, whether or not there is a breach to waive. */
  readonly waiver?: Waiver;
}

/** The last hour's burn says little about an exhaustion that is further off than this. */
export const IMMINENT = 30 * DAY;

/** Whether less than `minimum` is left, by enough data to act on. Below 0 the budget is exhausted. */
export function isBudgetBelow(
  { remaining, provisional }: Pick<Budget, 'remaining' | 'provisional'>,
  minimum: number,
): boolean {
  return !provisional && remaining !== null && remaining < minimum;
}

/** The policy's `warnBudget`, if less than that is left. */
export function missedWarnBudget(result: Pick<Result, 'budget' | 'policy'>): number | undefined {
  const [remaining, limit] = [result.budget.remaining, result.policy?.warnBudget];
  return typeof limit === 'number' && remaining !== null && remaining < limit ? limit : undefined;
}

/** It has no counts at all. Contradictory or uncertain counts were measured. */
export function isUnmeasured({ status, notes, uncertainty }: Result): boolean {
  const isUnsound = notes[0]?.code === 'contradiction' || notes[0]?.code === 'not_a_counter';
  return status === 'error' && !isUnsound && uncertainty === undefined;
}

/** Why nothing at all could be measured. */
export function outageIn(results: readonly Result[]): string | undefined {
  return results.every(isUnmeasured) ? results[0]?.reason : undefined;
}

/** A service without targets may have been scaled to zero, so that is an outage only if it is charged. */
export function isOutage(gap: Pick<GapResult, 'cause' | 'served' | 'charged'>): boolean {
  return (gap.cause === 'targets_down' && !gap.served) || gap.charged;
}

/** The outages outside maintenance and off-hours. */
export function outagesOf({ gaps }: { readonly gaps: readonly GapResult[] }): GapResult[] {
  return gaps.filter((gap) => isOutage(gap) && !gap.excluded);
}

/** Not empty while an outage lasts. A composite can have one for each member. */
export function ongoingOutagesOf({ period }: Pick<Result, 'period'>): GapResult[] {
  return period.gaps.filter((gap) => isOutage(gap) && gap.end === period.end);
}

/** Why the data falls short, also when `critical` or `exhausted` outranks `no_data` in the status. */
export function missingDataNote({
  period,
  notes,
}: Pick<Result, 'period' | 'notes'>): Note | undefined {
  const hasEnded = notes.some(({ code }) => code === 'group_ended');
  const ongoing = period.gaps.filter(
    ({ cause, end, charged, expected }) =>
      end === period.end && cause !== 'no_samples' && !charged && !expected && !hasEnded,
  );
  const codes = ['no_data', 'stale', 'low_coverage', ...ongoing.map(({ cause }) => cause)];
  return notes.find(({ code }) => codes.includes(code));
}

export function loudestOf(alerts: readonly AlertResult[]): AlertResult | undefined {
  const firing = alerts.filter((alert) => alert.firing);
  return firing.find(({ severity }) => severity === 'critical') ?? firing[0];
}

/** The runbook of the loudest firing rule, or else the SLO's. */
export function runbookOf(result: Pick<Result, 'alerts' | 'runbook'>): string | undefined {
  return runbookIn(loudestOf(result.alerts)?.annotations) ?? result.runbook;
}

/** A time in which the budget burned too fast. */
export interface IncidentSummary extends EventCounts {
  /** The onset or, when it is older than the data, the start of the data. */
  readonly start: string;
  /** Null while it lasts. */
  readonly end: string | null;
  /** The cause, if it is an outage. Its events are then all charged, and may be none. */
  readonly outage?: Gap['cause'];
  readonly burnRate: number;
  /** Its bad events as a share of the period's budget. */
  readonly cost: number | null;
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
  /** The policy in force for this result. */
  readonly gate: GatePolicy;
  readonly outcome: Outcome;
  /** There is a breach, and only the waiver keeps it from failing the gate. */
  readonly waived: boolean;
}

/** What `slo check` prints, in every format. */
export interface GatedReport extends CheckReport {
  /** The outcome of the run, and the policy for an SLO that has none of its own. */
  readonly gate: GatePolicy & { readonly outcome: Outcome };
  readonly results: readonly GatedResult[];
}
