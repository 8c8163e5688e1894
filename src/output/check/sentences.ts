import { unique } from '../../model/collections';
import { formatCount, formatPercent, formatSli, formatTarget } from '../../model/numbers';
import type { GatedReport, GatedResult, GatePolicy, Result } from '../../model/result';
import { plural } from '../../model/text';
import { countStatuses } from '../results';

const VERDICTS = { passed: 'Passed', failed: 'Failed', unknown: 'Could not tell' } as const;

export function outcomeWord({ gate }: GatedReport): string {
  return VERDICTS[gate.outcome];
}

/** `1 critical, 3 ok (2 SLOs)`: a grouped SLO has a result for each group. */
export function countResults({ results }: GatedReport): string {
  const slos = unique(results.map(({ id }) => id)).length;
  return countStatuses(results) + (slos < results.length ? ` (${plural(slos, 'SLO')})` : '');
}

/** Why a result is not ok or fails the gate; undefined when all is well with it. */
export function problemOf(result: GatedResult, { minBudget }: GatePolicy): string | undefined {
  const { status, reason, outcome, budget } = result;
  const remaining = budget.remaining ?? Infinity;
  const isLow = outcome === 'failed' && minBudget !== 'off' && remaining < minBudget;
  if (!isLow || remaining < 0) return status === 'ok' ? undefined : reason;
  const required = `--min-budget requires ${formatTarget(minBudget)}.`;
  if (status !== 'ok') return `${reason} ${required}`;
  return `${formatPercent(remaining, minBudget)} of the budget is left, and ${required}`;
}

/** The notes of a result, and those of its figures that have no column. */
export function detailsOf(result: Result): string[] {
  const figures = [minutes(result), categories(result), members(result), unadjusted(result)];
  const notes = result.notes.map(({ message }) => message).filter((text) => text !== result.reason);
  return [...figures.filter((text) => text !== undefined), ...notes];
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
