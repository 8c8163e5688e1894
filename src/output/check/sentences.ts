import { unique } from '../../model/collections';
import {
  formatBurnRate,
  formatCount,
  formatPercent,
  formatSli,
  formatTarget,
} from '../../model/numbers';
import type { GatedReport, GatedResult, GatePolicy, Result } from '../../model/result';
import { plural } from '../../model/text';
import { countStatuses, describeEstimate, describeGaps, sliText, UNKNOWN } from '../results';

const OUTCOME_WORDS = { passed: 'Passed', failed: 'Failed', unknown: 'Could not tell' } as const;

export function outcomeWord({ gate }: GatedReport): string {
  return OUTCOME_WORDS[gate.outcome];
}

/** `1 critical, 3 ok (2 SLOs)`: a grouped SLO has a result for each group. */
export function countResults({ results }: GatedReport): string {
  const slos = unique(results.map(({ id }) => id)).length;
  return countStatuses(results) + (slos < results.length ? ` (${plural(slos, 'SLO')})` : '');
}

/** Why a result is not ok or fails the gate; undefined when all is well with it. */
export function problemOf(result: GatedResult, { minBudget }: GatePolicy): string | undefined {
  const { status, reason, outcome, budget } = result;
  if (status === 'error' && result.uncertainty) return `The gate could go either way. ${reason}`;
  const remaining = budget.remaining ?? Infinity;
  const isLow = outcome === 'failed' && minBudget !== 'off' && remaining < minBudget;
  if (!isLow || remaining < 0) return status === 'ok' ? undefined : reason;
  const required = `--min-budget requires ${formatTarget(minBudget)}.`;
  if (status !== 'ok') return `${reason} ${required}`;
  return `${formatPercent(remaining, minBudget)} of the budget is left, and ${required}`;
}

/** The notes of a result, and those of its figures that have no column. */
export function detailsOf(result: Result): string[] {
  return [
    ...[minutes, categories, members, unadjusted, describeEstimate].map((say) => say(result)),
    ...result.notes.map(({ message }) => message).filter((text) => text !== result.reason),
    describeGaps(result.period, result.notes),
  ].filter((text) => text !== undefined);
}

function minutes({ budget }: Result): string | undefined {
  if (budget.minutes === undefined) return undefined;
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

export function budgetCell({ budget: { remaining } }: Result): string {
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
