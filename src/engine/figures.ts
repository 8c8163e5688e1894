import { formatDuration } from '../model/duration';
import { denoise } from '../model/numbers';
import { describePeriod, periodLength, periodSpan } from '../model/period';
import type { Budget, CategoryResult, Result } from '../model/result';
import type { Slo } from '../model/slo';
import { formatInstant, HOUR, MINUTE, type Span } from '../model/time';
import { alertResult, ruleState, UNKNOWN } from './alerts';
import {
  allowedBad,
  attainment,
  burnRate,
  hoursToExhaustion,
  remainingBudget,
  shownCounts,
} from './budget';
import { memberResults } from './composite';
import { windowsOf } from './cuts';
import { coverageOf } from './doubts';
import { countWindow, type Meter } from './meter';

/** The numbers of a result, before any verdict. */
export type Figures = Pick<
  Result,
  | 'period'
  | 'unit'
  | 'total'
  | 'bad'
  | 'sli'
  | 'budget'
  | 'windows'
  | 'alerts'
  | 'fromLedger'
  | 'unadjusted'
  | 'categories'
  | 'members'
>;

export function figuresOf(slo: Slo, meter: Meter, at: number): Figures {
  const span = periodSpan(slo.period, at);
  const { total, bad, sli } = attainment(meter.count(span), slo.target, meter.unit);
  const hasData = meter.lastSeen !== null;
  return {
    period: periodOf(slo, span, coverageOf(meter, span)),
    unit: meter.unit,
    total: hasData ? total : null,
    bad: hasData ? bad : null,
    sli: hasData ? sli : null,
    budget: hasData ? budgetOf(slo, meter, span) : NO_BUDGET,
    windows: windowsOf(slo).map((window) => {
      const counts = countWindow(meter, window, at);
      const shown = hasData ? shownCounts(counts, meter.unit) : { total: null, bad: null };
      return { window: formatDuration(window), ...shown, burnRate: burnRate(counts, slo.target) };
    }),
    alerts: slo.alerts.map((rule) => alertResult(rule, ruleState(slo, meter, rule, at))),
    fromLedger: Math.min(1, denoise(meter.fromLedger / Math.max(1, span.end - span.start))),
    ...(hasData && extrasOf(slo, meter, span)),
  };
}

const NO_BUDGET: Budget = { remaining: null, allowedBad: null, hoursToExhaustion: null };

/** The same shape, for an SLO of which nothing is known. */
export function unknownFigures(slo: Slo, at: number): Figures {
  const unknown = { total: null, bad: null };
  return {
    period: periodOf(slo, periodSpan(slo.period, at), null),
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

function periodOf(slo: Slo, { start, end }: Span, coverage: number | null): Result['period'] {
  const description = describePeriod(slo.period);
  return { start: formatInstant(start), end: formatInstant(end), coverage, description };
}

function budgetOf(slo: Slo, meter: Meter, span: Span): Budget {
  const counts = meter.count(span);
  const remaining = remainingBudget(counts, slo.target);
  const burn = burnRate(countWindow(meter, HOUR, span.end), slo.target);
  const allowed = allowedBad(counts, slo.target);
  const budget = {
    remaining,
    allowedBad: meter.unit === 'ratio' ? null : allowed,
    hoursToExhaustion: hoursToExhaustion(remaining, burn, periodLength(slo.period, span.end)),
  };
  if (!('every' in slo.indicator)) return budget;

  const allowedMinutes = denoise((allowed * slo.indicator.every) / MINUTE);
  const { counted, seen } = meter.time(span);
  const minutes = {
    allowed: allowedMinutes,
    remaining: denoise(allowedMinutes * (remaining ?? 0)),
    missing: denoise(Math.max(0, counted - seen) / MINUTE),
  };
  return { ...budget, minutes };
}

function extrasOf(slo: Slo, meter: Meter, span: Span): Partial<Figures> {
  const { indicator } = slo;
  return {
    ...(hasSchedule(slo) && {
      unadjusted: attainment(meter.countAll(span), slo.target, meter.unit),
    }),
    ...(slo.categories.length > 0 && { categories: categoryResults(slo, meter, span) }),
    ...(indicator.kind === 'composite' && {
      members: memberResults(indicator.method, meter.members, span),
    }),
  };
}

function hasSchedule({ maintenance, businessHours, indicator }: Slo): boolean {
  if (maintenance.length > 0 || businessHours.length > 0) return true;
  return indicator.kind === 'composite' && indicator.members.some(({ slo }) => hasSchedule(slo));
}

export function categoryResults(slo: Slo, meter: Meter, span: Span): CategoryResult[] {
  const { total } = meter.count(span);
  return slo.categories.map(({ name, share }, i) => {
    const counts = { total, bad: denoise(Math.max(0, meter.categories[i]?.(span) ?? 0)) };
    return {
      name,
      share,
      bad: counts.bad,
      allowedBad: denoise(allowedBad(counts, slo.target) * share),
      remaining: remainingBudget(counts, slo.target, share),
    };
  });
}
