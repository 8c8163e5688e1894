import { unique } from '../core/model/collections';
import { describeRoughly } from '../core/model/duration';
import {
  formatBurnRate,
  formatCount,
  formatPercent,
  formatSli,
  formatTarget,
} from '../core/model/numbers';
import {
  type GatedReport,
  type GatedResult,
  isBudgetBelow,
  type Result,
} from '../core/model/result';
import { plural } from '../core/model/text';
import { secondsOf } from '../core/model/time';
import { sentence } from './reason';
import {
  countStatuses,
  describeEstimate,
  describeWaiver,
  recoverySuffix,
  sliText,
  UNKNOWN,
} from './results';

const OUTCOME_WORDS = { passed: 'Passed', failed: 'Failed', unknown: 'Could not tell' } as const;

export function outcomeWord({
  gate,
}: {
  readonly gate: Pick<GatedReport['gate'], 'outcome'>;
}): string {
  return OUTCOME_WORDS[gate.outcome];
}

/** `1 critical, 3 ok (2 SLOs); 1 waived`: a grouped SLO has a result for each group. */
export function countResults({ results, gate }: GatedReport): string {
  const slos = unique(results.map(({ id }) => id)).length;
  const waived = results.filter((result) => result.waived).length;
  return [
    countStatuses(results) + (slos < results.length ? ` (${plural(slos, 'SLO')})` : ''),
    waived > 0 && `${waived} waived`,
    gate.outcome === 'passed' && shortHistory(results),
  ]
    .filter(Boolean)
    .join('; ');
}

/** A group that has ended is left out, since a release cannot affect it. */
function shortHistory(results: readonly Result[]): string | undefined {
  const has = ({ notes }: Result, code: string): boolean => notes.some((one) => one.code === code);
  const lengths = results
    .filter((result) => has(result, 'partial_period') && !has(result, 'group_ended'))
    .map(
      ({ period }) => (period.coverage ?? 0) * (secondsOf(period.end) - secondsOf(period.start)),
    );
  if (lengths.length === 0) return undefined;
  const least = `${describeRoughly(Math.round(lengths.reduce((a, b) => Math.min(a, b))))} of history`;
  if (lengths.length === 1)
    return `${results.length > 1 ? '1 rests' : 'it rests'} on only ${least}`;
  return `${lengths.length} rest on part of their period, as little as ${least}`;
}

/** Why a result is not ok or fails the gate; undefined when all is well with it. */
export function problemOf(result: GatedResult): string | undefined {
  const cause = causeOf(result);
  return cause && cause + recoverySuffix(result);
}

function causeOf(result: GatedResult): string | undefined {
  const { status, reason, budget, policy } = result;
  const { minBudget } = result.gate;
  if (status === 'error' && result.uncertainty) return `The gate could go either way. ${reason}`;
  const remaining = budget.remaining ?? Infinity;
  const isLow = minBudget !== 'off' && isBudgetBelow(budget, minBudget);
  if (!isLow || remaining < 0) return status === 'ok' ? undefined : reason;
  const source = policy?.minBudget === minBudget ? 'the policy' : '--min-budget';
  const required = `${source} requires ${formatTarget(minBudget)}`;
  if (status !== 'ok') return `${reason} ${sentence(required)}`;
  return `${formatPercent(remaining, minBudget)} of the budget is left, and ${required}.`;
}

/** The notes of a result, and those of its figures that have no column. */
export function detailsOf(result: Result): string[] {
  return [
    result.waiver && sentence(describeWaiver(result.waiver, result.period.timezone)),
    ...[projection, minutes, categories, members, unadjusted, describeEstimate].map((say) =>
      say(result),
    ),
    ...result.notes.map(({ message }) => message).filter((text) => text !== result.reason),
  ].filter((text) => text !== undefined);
}

/** Early in a calendar period, the SLI can be below its target while budget is left. */
function projection({ budget, sli, target }: Result): string | undefined {
  if (!budget.basis || (sli ?? 1) >= target || (budget.remaining ?? -1) < 0) return undefined;
  return "The SLI so far is below the target, but the budget is that of the whole period's expected traffic.";
}

function minutes({ budget }: Result): string | undefined {
  // The budget grows with the time that has data, and a new SLO's is less than a minute.
  if (budget.minutes === undefined || budget.minutes.allowed < 1) return undefined;
  const { allowed, remaining, missing } = budget.minutes;
  const gaps = missing >= 1 ? `; ${formatCount(missing)} have no data` : '';
  return `${formatCount(remaining)} of ${formatCount(allowed)} budget minutes are left${gaps}.`;
}

function categories(result: Result): string | undefined {
  const parts = (result.categories ?? []).flatMap(({ name, remaining }) =>
    remaining === null ? [] : `${name} ${formatPercent(remaining)}`,
  );
  return parts.length > 0 ? `Budget left by category: ${parts.join(', ')}.` : undefined;
}

function members(result: Result): string | undefined {
  const parts = (result.members ?? []).map(({ id, sli, weakest }) => {
    const figure = sli === null ? 'without events' : formatSli(sli, result.target);
    return `${id} ${figure}${weakest ? ' (weakest)' : ''}`;
  });
  return parts.length > 0 ? `Made of ${parts.join(', ')}.` : undefined;
}

function unadjusted(result: Result): string | undefined {
  const { sli = null, remaining = null } = result.unadjusted ?? {};
  if (sli === null || remaining === null) return undefined;
  const figures = `SLI ${formatSli(sli, result.target)}, ${formatPercent(remaining)} of the budget left`;
  return `Unadjusted for maintenance and off-hours: ${figures}.`;
}

export function sliCell(result: Result): string {
  return sliText(result.sli, result);
}

export function budgetCell({ budget }: Result): string {
  const { remaining } = budget;
  if (remaining === null) return UNKNOWN;
  return formatPercent(remaining > -1 ? remaining : Number(remaining.toFixed(2)));
}

/** Empty where the SLO has no such window. */
export function burnCell({ windows, alerts }: Result, window: string): string {
  const rate = windows.find((one) => one.window === window)?.burnRate;
  if (rate === undefined) return '';
  if (rate === null) return UNKNOWN;
  const rule = alerts.find((alert) => alert.kind === 'burn_rate' && alert.window === window);
  return formatBurnRate(rate, rule?.threshold);
}

/** Rounded down, so that it never promises more time than there is. */
export function timeLeftCell({ budget: { hoursToExhaustion: hours } }: Result): string {
  if (hours === null) return UNKNOWN;
  if (hours === 0) return 'none';
  if (hours < 1 / 60) return '<1m';
  if (hours < 2) return `${Math.floor(hours * 60)}m`;
  if (hours < 72) return `${Math.floor(hours)}h`;
  return hours < 100 * 24 ? `${Math.floor(hours / 24)}d` : '>99d';
}
