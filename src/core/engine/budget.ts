import { denoise } from '../model/numbers';
import { complement } from '../model/percent';
import type { Attainment } from '../model/result';
import type { Slo } from '../model/slo';
import { HOUR, type Span } from '../model/time';
import type { Timeline } from '../model/timeline';
import type { Counts } from './counts';
import type { WindowCounter } from './window-counter';

export function errorRatio({ total, bad }: Counts): number | null {
  return total > 0 ? denoise(bad / total) : null;
}

export function successRatio({ total, bad }: Counts): number | null {
  return total > 0 ? complement(bad / total) : null;
}

/** 1 spends the budget in exactly one period. Null without events. */
export function burnRate({ total, bad }: Counts, target: number): number | null {
  return total > 0 ? denoise(bad / total / complement(target)) : null;
}

export function allowedBad({ total }: Counts, target: number): number {
  return denoise(total * complement(target));
}

/** What is left of the budget, or of a `share` of it. Negative when overspent. */
export function remainingBudget(counts: Counts, target: number, share = 1): number | null {
  const spent = burnRate(counts, target);
  return spent === null ? null : denoise(complement(denoise(spent / share)));
}

export function hoursToExhaustion(
  remaining: number | null,
  burn: number | null,
  periodLength: number,
): number | null {
  if (remaining === null) return null;
  if (remaining <= 0) return 0;
  return burn ? denoise((remaining * periodLength) / HOUR / burn) : null;
}

/** A ready ratio is weighted by seconds, which must not be shown as events. */
export function shownCounts(
  counts: Counts,
  unit: Timeline['unit'],
): Pick<Attainment, 'total' | 'bad'> {
  if (unit === 'ratio') return { total: null, bad: null };
  const tidy = (count: number): number => (Number.isInteger(count) ? count : denoise(count));
  return { total: tidy(counts.total), bad: tidy(counts.bad) };
}

export function attainment(counts: Counts, target: number, unit: Timeline['unit']): Attainment {
  return {
    ...shownCounts(counts, unit),
    sli: successRatio(counts),
    remaining: remainingBudget(counts, target),
  };
}

/** What the cost of some bad events is measured against. */
export interface PeriodBudget {
  readonly target: number;
  readonly unit: Timeline['unit'];
  /** The bad events that the period allows. */
  readonly allowed: number;
}

export function periodBudget(
  { target }: Pick<Slo, 'target'>,
  { unit, count }: WindowCounter,
  period: Span,
): PeriodBudget {
  return { target, unit, allowed: allowedBad(count(period), target) };
}

/** The share of the budget that these bad events take. */
export function costOf(bad: number, { allowed }: PeriodBudget): number | null {
  return allowed > 0 ? denoise(bad / allowed) : null;
}
