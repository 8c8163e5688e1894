import { groupBy, unique } from '../core/model/collections';
import { describeRoughly } from '../core/model/duration';
import { GAP_FACTS } from '../core/model/note';
import {
  formatBurnRate,
  formatCount,
  formatPercent,
  formatSli,
  formatTarget,
} from '../core/model/numbers';
import {
  type Budget,
  type GatedReport,
  type GatedResult,
  type GatePolicy,
  isBudgetBelow,
  type Result,
} from '../core/model/result';
import { plural, sentence } from '../core/model/text';
import { secondsOf } from '../core/model/time';
import {
  countStatuses,
  describeEstimate,
  describeWaiver,
  percentText,
  recoverySuffix,
  sliText,
  UNKNOWN,
} from './results';

/** `1 critical, 3 ok (2 SLOs); 1 waived`: a grouped SLO has a result for each group. */
export function countResults({ results, gate }: GatedReport): string {
  const slos = unique(results.map(({ id }) => id)).length;
  const excuses = groupBy(
    results.flatMap((result) => whyPassed(result, gate) ?? []),
    String,
  );
  return [
    countStatuses(results) + (slos < results.length ? ` (${plural(slos, 'SLO')})` : ''),
    ...[...excuses].map(([why, { length }]) => `${length} ${why}`),
    gate.outcome === 'passed' && shortHistory(results),
  ]
    .filter(Boolean)
    .join('; ');
}

/** What lets a result through that would fail or stop the gate by default. */
export function whyPassed(result: GatedResult, run: GatePolicy): string | undefined {
  const { status, gate, policy } = result;
  if (result.waived) return 'waived';
  if (result.outcome !== 'passed' || status === 'ok' || status === 'warning') return undefined;
  if (status === 'no_data') return 'let through by --on-no-data pass';
  if (gate.failOn === 'never') {
    return `let through by ${run.failOn === 'never' ? '--fail-on never' : 'the policy fail_on: never'}`;
  }
  const source = policy?.minBudget === gate.minBudget ? 'the policy min_budget:' : '--min-budget';
  return `let through by ${source} ${gate.minBudget === 'off' ? 'off' : formatTarget(gate.minBudget)}`;
}

/** The time in the period that has data. */
export function coveredSeconds({ period: { start, end, coverage } }: Result): number {
  return Math.round((coverage ?? 0) * (secondsOf(end) - secondsOf(start)));
}

/** A group that has ended is left out, since a release cannot affect it. */
function shortHistory(results: readonly Result[]): string | undefined {
  const has = ({ notes }: Result, code: string): boolean => notes.some((one) => one.code === code);
  const lengths = results
    .filter((result) => has(result, 'partial_period') && !has(result, 'group_ended'))
    .map(coveredSeconds);
  if (lengths.length === 0) return undefined;
  const least = `${describeRoughly(lengths.reduce((a, b) => Math.min(a, b)))} of history`;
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
  // The note on stale samples has told of the gap that is going on.
  const isStale = result.notes.some(({ code }) => code === 'stale');
  const isTold = (text: string): boolean =>
    text === result.reason || (isStale && text.startsWith(GAP_FACTS.no_samples.ongoing));
  return [
    result.waiver && sentence(describeWaiver(result.waiver, result.period.timezone)),
    projection(result),
    ...describeFigures(result),
    describeEstimate(result),
    ...result.notes.map(({ message }) => message).filter((text) => !isTold(text)),
  ].filter((text) => text !== undefined);
}

/** Early in a calendar period, the SLI can be below its target while budget is left. */
function projection({ budget, sli, target }: Result): string | undefined {
  if (!budget.basis || (sli ?? 1) >= target || (budget.remaining ?? -1) < 0) return undefined;
  return "The SLI so far is below the target, but the budget is that of the whole period's expected traffic.";
}

/** What only some kinds of SLO have, a sentence each. `name` is what the budget is called. */
export function describeFigures(
  result: Pick<Result, 'target' | 'categories' | 'members' | 'unadjusted'> & {
    budget: Pick<Budget, 'minutes'>;
  },
  name = 'budget',
): string[] {
  const { target, categories = [], members = [], unadjusted } = result;
  const { minutes } = result.budget;
  const shares = categories.flatMap((one) =>
    one.remaining === null ? [] : `${one.name} ${formatPercent(one.remaining)}`,
  );
  const parts = members.map(({ id, sli, weakest }) => {
    return `${id} ${sli === null ? 'without events' : formatSli(sli, target)}${weakest ? ' (weakest)' : ''}`;
  });
  const missing =
    minutes && minutes.missing >= 1 ? `; ${formatCount(minutes.missing)} have no data` : '';
  return [
    // The budget grows with the time that has data, and a new SLO's is less than a minute.
    minutes &&
      minutes.allowed >= 1 &&
      `${formatCount(minutes.remaining)} of ${formatCount(minutes.allowed)} ${name} minutes are left${missing}.`,
    shares.length > 0 && sentence(`${name} left by category: ${shares.join(', ')}`),
    parts.length > 0 && `Made of ${parts.join(', ')}.`,
    typeof unadjusted?.sli === 'number' &&
      `With maintenance and off-hours left in: SLI ${formatSli(unadjusted.sli, target)}, ${percentText(unadjusted.remaining)} of the ${name} left.`,
  ].filter((text) => typeof text === 'string');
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
