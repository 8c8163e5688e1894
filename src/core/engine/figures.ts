import { formatDuration } from '../model/duration';
import { denoise } from '../model/numbers';
import { describePeriod, periodLength, periodSpan } from '../model/period';
import type { Budget, CategoryResult, Result } from '../model/result';
import { isProjected, type Slo } from '../model/slo';
import { formatInstant, HOUR, lastSpan, MINUTE, type Span } from '../model/time';
import { alertResult, alertsAt, UNKNOWN } from './alerts';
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
} from './budget';
import { memberResults } from './composite';
import { coverageOf } from './data-quality';
import { gapResults } from './gaps';
import { countWindow, type WindowCounter } from './window-counter';

/** The numbers of a result, before it has a status. */
export type Figures = Pick<
  Result,
  | 'period'
  | 'unit'
  | 'total'
  | 'bad'
  | 'charged'
  | 'sli'
  | 'budget'
  | 'windows'
  | 'alerts'
  | 'fromLedger'
  | 'unadjusted'
  | 'categories'
  | 'members'
>;

export function figuresOf(slo: Slo, counter: WindowCounter, at: number): Figures {
  const span = periodSpan(slo.period, at);
  const { total, bad, sli } = attainment(counter.count(span), slo.target, counter.unit);
  const hasData = counter.lastSeen !== null;
  return {
    period: periodOf(slo, span, counter),
    unit: counter.unit,
    total: hasData ? total : null,
    bad: hasData ? bad : null,
    charged: counter.charged(span),
    sli: hasData ? sli : null,
    budget: hasData ? budgetOf(slo, counter, span) : NO_BUDGET,
    windows: windowsOf(slo).map((window) => {
      const counts = countWindow(counter, window, at);
      const shown = hasData ? shownCounts(counts, counter.unit) : { total: null, bad: null };
      const charged = counter.charged(lastSpan(window, at));
      return {
        window: formatDuration(window),
        ...shown,
        charged,
        burnRate: burnRate(counts, slo.target),
      };
    }),
    alerts: alertsAt(slo, counter, at),
    fromLedger: Math.min(1, denoise(counter.fromLedger / Math.max(1, span.end - span.start))),
    ...(hasData && extrasOf(slo, counter, span)),
  };
}

const NO_BUDGET: Budget = {
  remaining: null,
  allowedBad: null,
  hoursToExhaustion: null,
  recoversAt: null,
  projectedRemaining: null,
};

/** The same shape, for an SLO of which nothing is known. */
export function unknownFigures(slo: Slo, at: number): Figures {
  const unknown = { total: null, bad: null, charged: 0 };
  return {
    period: periodOf(slo, periodSpan(slo.period, at)),
    unit: 'every' in slo.indicator ? 'slices' : slo.indicator.kind === 'ratio' ? 'ratio' : 'events',
    ...unknown,
    sli: null,
    budget: NO_BUDGET,
    windows: windowsOf(slo).map((window) => {
      return { window: formatDuration(window), ...unknown, burnRate: null };
    }),
    alerts: slo.alerts.map((rule) => alertResult(rule, UNKNOWN)),
    fromLedger: 0,
  };
}

function periodOf(slo: Slo, span: Span, counter?: WindowCounter): Result['period'] {
  return {
    start: formatInstant(span.start),
    end: formatInstant(span.end),
    coverage: counter ? coverageOf(counter, span) : null,
    description: describePeriod(slo.period),
    gaps: counter ? gapResults(counter, span) : [],
  };
}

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
