import { sum } from '../model/collections';
import { denoise } from '../model/numbers';
import { complement } from '../model/percent';
import { excludedSpans, periodSpan, wholePeriod } from '../model/period';
import type { Attainment, Budget } from '../model/result';
import { isProjected, type Slo } from '../model/slo';
import { HOUR, mergeSpans, MINUTE, overlap, type Span } from '../model/time';
import type { Timeline } from '../model/timeline';
import { historySpan } from './boundaries';
import { type Counts, logLikelihoodAgainst } from './counts';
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

/**
 * The counts that the budget is worked out from. A calendar period's budget is the whole period's,
 * so its total includes the events that are expected until its end.
 */
export function budgetCounts(
  slo: Slo,
  counter: WindowCounter,
  period: Span,
  { total, bad }: Counts = counter.count(period),
): Counts {
  if (!isProjected(slo)) return { total, bad };
  const { end } = wholePeriod(slo.period, period.end);
  return { total: total + expectedTraffic(slo, counter, { start: period.end, end })(end), bad };
}

/** The events from the start of `future` up to a time in it, at the mean rate of the history. */
export function expectedTraffic(
  slo: Slo,
  counter: WindowCounter,
  future: Span,
): (end: number) => number {
  const history = historySpan(slo, future.start);
  const excluded = excludedSpans(slo, { start: history.start, end: future.end });
  const lengthOf = (span: Span): number =>
    span.end - span.start - sum(excluded.map((one) => overlap(one, span)));
  // The time before a new service's first sample is left out of the mean, and its gaps are not.
  const { seconds, coveredSeconds } = counter.time(history);
  const gaps = sum(mergeSpans(counter.gaps).map((gap) => overlap(gap, history)));
  // A composite's seconds are those of one member, which may have business hours of its own.
  const whole = counter.members.length > 0 ? lengthOf(history) : seconds;
  const length = whole * Math.min(1, (coveredSeconds + gaps) / seconds);
  const rate = length > 0 ? counter.count(history).total / length : 0;
  return (end) => rate * lengthOf({ start: future.start, end });
}

/** With data for a smaller share of its history, a service is new. */
const NEW_SERVICE_COVERAGE = 0.05;
/** Chance exceeds this log-likelihood ratio less than once in a hundred tries. */
const BEYOND_CHANCE = Math.log(100);
/** A ready ratio has no events, so each stretch of this length stands for one. */
const RATIO_EVENT = 5 * MINUTE;

/**
 * What is left of the budget at `at`. One failure in a new service's first 400 requests is more
 * than 99.9% allows, but has not spent a month. So a new service's budget is provisional, until it
 * is overspent by more than chance explains.
 */
export function budgetLeft(
  slo: Slo,
  counter: WindowCounter,
  at: number,
): Pick<Budget, 'remaining' | 'provisional'> {
  const counts = budgetCounts(slo, counter, periodSpan(slo.period, at));
  const remaining = remainingBudget(counts, slo.target);
  const { seconds, coveredSeconds } = counter.time(historySpan(slo, at));
  if (remaining === null || coveredSeconds >= NEW_SERVICE_COVERAGE * seconds) return { remaining };
  const evidence = logLikelihoodAgainst(counts, complement(slo.target));
  const needed = BEYOND_CHANCE * (counter.unit === 'ratio' ? RATIO_EVENT : 1);
  return remaining < 0 && evidence > needed ? { remaining } : { remaining, provisional: true };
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

export function periodBudget(slo: Slo, counter: WindowCounter, period: Span): PeriodBudget {
  const allowed = allowedBad(budgetCounts(slo, counter, period), slo.target);
  return { target: slo.target, unit: counter.unit, allowed };
}

/** The share of the budget that these bad events take. */
export function costOf(bad: number, { allowed }: PeriodBudget): number | null {
  return allowed > 0 ? denoise(bad / allowed) : null;
}
