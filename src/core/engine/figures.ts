import { formatDuration } from '../model/duration';
import type { Labels } from '../model/labels';
import { denoise } from '../model/numbers';
import { filledDetails, filledPaging, routingLabels } from '../model/paging';
import { describePeriod, periodLength, periodSpan } from '../model/period';
import { waiversIn } from '../model/policy';
import type { Budget, CategoryResult, Result } from '../model/result';
import { isProjected, type Slo } from '../model/slo';
import { formatInstant, HOUR, lastSpan, MINUTE, type Span } from '../model/time';
import { alertsAt, severityOf } from './alerts';
import { windowsOf } from './boundaries';
import {
  allowedBad,
  attainment,
  budgetCounts,
  budgetLeft,
  burnRate,
  hoursToExhaustion,
  remainingBudget,
  shownCounts,
  successRatio,
} from './budget';
import { memberResults } from './composite';
import type { Counts } from './counts';
import { coverageOf } from './data-quality';
import { gapResults } from './gaps';
import { countWindow, type WindowCounter } from './window-counter';

/** A result before it has a status. */
export type Figures = Omit<Result, 'status' | 'reason' | 'notes'>;

/** Without a counter, nothing could be measured. With one that has no samples, only the counts are unknown. */
export function figuresOf(slo: Slo, at: number, group: Labels, counter?: WindowCounter): Figures {
  const span = periodSpan(slo.period, at);
  const withData = counter?.lastSeen === null ? undefined : counter;
  const shown = (counts: Counts, over: Span): Pick<Result, 'total' | 'bad' | 'charged'> => ({
    ...(withData ? shownCounts(counts, withData.unit) : { total: null, bad: null }),
    charged: counter?.charged(over) ?? 0,
  });
  const counts = withData?.count(span) ?? NO_EVENTS;
  const { id, name, labels, target, indicator, location, notify, policy } = slo;
  const known = { ...routingLabels(slo), ...group, slo: id };
  const alerts = alertsAt(slo, counter, at).map((one) => ({
    ...one,
    ...filledDetails(one, known),
  }));
  const [waiver] = waiversIn(slo, { start: at, end: at });
  return {
    id,
    name,
    group,
    labels,
    severity: severityOf(alerts),
    target,
    period: {
      start: formatInstant(span.start),
      end: formatInstant(span.end),
      coverage: counter ? coverageOf(counter, span) : null,
      description: describePeriod(slo.period),
      gaps: counter ? gapResults(counter, span) : [],
    },
    unit: counter?.unit ?? usualUnitOf(indicator),
    ...shown(counts, span),
    sli: successRatio(counts),
    budget: withData ? budgetOf(slo, withData, span) : NO_BUDGET,
    windows: windowsOf(slo).map((window) => {
      const own = counter ? countWindow(counter, window, at) : NO_EVENTS;
      const counted = shown(own, lastSpan(window, at));
      return { window: formatDuration(window), ...counted, burnRate: burnRate(own, target) };
    }),
    alerts,
    fromLedger: Math.min(1, denoise((counter?.fromLedger ?? 0) / Math.max(1, at - span.start))),
    ...(withData && extrasOf(slo, withData, span)),
    location,
    notify,
    ...(policy && { policy }),
    ...(waiver && { waiver }),
    ...filledPaging(slo, known),
  };
}

function usualUnitOf(indicator: Slo['indicator']): Result['unit'] {
  if ('every' in indicator) return 'slices';
  return indicator.kind === 'ratio' ? 'ratio' : 'events';
}

const NO_EVENTS: Counts = { total: 0, bad: 0 };

const NO_BUDGET: Budget = {
  remaining: null,
  allowedBad: null,
  hoursToExhaustion: null,
  recoversAt: null,
  projectedRemaining: null,
};

function budgetOf(slo: Slo, counter: WindowCounter, span: Span): Budget {
  const counts = budgetCounts(slo, counter, span);
  const left = budgetLeft(slo, counter, span.end);
  const { remaining } = left;
  const burn = burnRate(countWindow(counter, HOUR, span.end), slo.target);
  const projected = budgetCounts({ ...slo, budgetBasis: undefined }, counter, span);
  const budget = {
    ...left,
    allowedBad: counter.unit === 'ratio' ? null : allowedBad(counts, slo.target),
    hoursToExhaustion: hoursToExhaustion(remaining, burn, periodLength(slo.period, span.end)),
    recoversAt: null,
    projectedRemaining:
      slo.period.kind === 'calendar' ? remainingBudget(projected, slo.target) : null,
    ...(isProjected(slo) && { basis: 'projected' as const }),
  };
  if (!('every' in slo.indicator)) return budget;

  const allowedMinutes = denoise((allowedBad(counts, slo.target) * slo.indicator.every) / MINUTE);
  const { seconds, coveredSeconds } = counter.time(span);
  const minutes = {
    allowed: allowedMinutes,
    remaining: denoise(allowedMinutes * (remaining ?? 0)),
    missing: denoise(Math.max(0, seconds - coveredSeconds) / MINUTE),
  };
  return { ...budget, minutes };
}

function extrasOf(slo: Slo, counter: WindowCounter, span: Span): Partial<Figures> {
  const { indicator, target } = slo;
  const all = counter.countAll(span);
  return {
    ...(hasSchedule(slo) && {
      unadjusted: {
        ...attainment(all, target, counter.unit),
        remaining: remainingBudget(budgetCounts(slo, counter, span, all), target),
      },
    }),
    ...(slo.categories.length > 0 && { categories: categoryResults(slo, counter, span) }),
    ...(indicator.kind === 'composite' && {
      members: memberResults(indicator.method, counter.members, span),
    }),
  };
}

function hasSchedule({ maintenance, businessHours, indicator }: Slo): boolean {
  if (maintenance.length > 0 || businessHours.length > 0) return true;
  return indicator.kind === 'composite' && indicator.members.some(({ slo }) => hasSchedule(slo));
}

export function categoryResults(slo: Slo, counter: WindowCounter, span: Span): CategoryResult[] {
  const { total } = budgetCounts(slo, counter, span);
  return slo.categories.map(({ name, share }, i) => {
    const counts = { total, bad: denoise(Math.max(0, counter.categories[i]?.(span) ?? 0)) };
    return {
      name,
      share,
      bad: counts.bad,
      allowedBad: denoise(allowedBad(counts, slo.target) * share),
      remaining: remainingBudget(counts, slo.target, share),
    };
  });
}
