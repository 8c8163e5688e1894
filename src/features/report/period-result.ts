/** The figures of one result over a report's period. */
import { boundariesFor } from '../../core/engine/boundaries';
import { attainment, costOf, periodBudget, remainingBudget } from '../../core/engine/budget';
import { coverageOf } from '../../core/engine/data-quality';
import type { WindowCounter } from '../../core/engine/window-counter';
import { dateOf, daysOf } from '../../core/model/calendar';
import { uniqueBy } from '../../core/model/collections';
import { denoise } from '../../core/model/numbers';
import { maintenanceSpans } from '../../core/model/period';
import type { Result, Status } from '../../core/model/result';
import type { Slo } from '../../core/model/slo';
import { formatInstant, HOUR, type Span } from '../../core/model/time';
import {
  chartBoundaries,
  gridBoundaries,
  intervalsOf,
  sortedBoundaries,
} from '../../core/model/timeline';
import { type Price, priced } from './own-budget';
import type { ReportPeriod } from './period';
import type { DayFigures, PeriodResult, ReportedMaintenance, Verdict } from './types';

const MOST_POINTS = 200;

/** A report judges SLOs without their alerts, so `critical` and `warning` do not occur. */
const VERDICT_OF: Partial<Record<Status, Verdict>> = {
  error: 'error',
  no_data: 'no_data',
  exhausted: 'missed',
};

/** The boundaries of a check, each midnight, and each hour, since the ledger keeps hours. */
export function reportBoundaries(slo: Slo, span: Span, timezone = slo.period.timezone): number[] {
  const midnights = daysOf(span, timezone).map(({ end }) => end);
  return sortedBoundaries([
    ...boundariesFor(slo, span.end),
    ...midnights,
    ...gridBoundaries(span, HOUR),
  ]);
}

export function verdictOf({ status }: Result): Verdict {
  return VERDICT_OF[status] ?? 'met';
}

export function comparePeriods(
  now: Result,
  before: Result | undefined,
): Pick<PeriodResult, 'previous' | 'change'> {
  if (before === undefined || before.sli === null) return { previous: null, change: null };
  const { total, bad, sli, budget, period } = before;
  const { start, end, coverage } = period;
  const previous = { start, end, total, bad, sli, remaining: budget.remaining, coverage };
  if (now.sli === null) return { previous, change: null };
  const remaining = difference(now.budget.remaining ?? 0, budget.remaining ?? 0);
  return { previous, change: { sli: difference(now.sli, sli), remaining } };
}

function difference(a: number, b: number): number {
  return denoise(Number((a - b).toFixed(12)));
}

function isGap(counter: WindowCounter, span: Span): boolean {
  return coverageOf(counter, span) === 0 && counter.count(span).total === 0;
}

/** Measured against the whole period's budget, so that the line only falls and ends at the result. */
function remainingAt(
  time: number,
  { target }: Slo,
  counter: WindowCounter,
  period: Span,
): number | null {
  const { bad } = counter.count({ start: period.start, end: time });
  return remainingBudget({ total: counter.count(period).total, bad }, target);
}

export function daysIn(
  slo: Slo,
  counter: WindowCounter,
  { span: period, timezone }: ReportPeriod,
  price?: Price,
): DayFigures[] {
  const budget = periodBudget(slo, counter, period);
  return daysOf(period, timezone).map((day) => {
    const counts = counter.count(day);
    const spent = costOf(counts.bad, budget) ?? 0;
    return {
      date: dateOf(day.start, timezone),
      start: formatInstant(day.start),
      end: formatInstant(day.end),
      ...attainment(counts, slo.target, counter.unit),
      spent,
      cost: price ? priced(counts.bad, price(day)) : spent,
      ...(isGap(counter, day) && { total: null, bad: null, spent: null, cost: null }),
      coverage: coverageOf(counter, day),
      remaining: remainingAt(day.end, slo, counter, period),
    };
  });
}

/** Steps of whole hours, since the ledger keeps hours. */
export function burnDownBoundaries(period: Span, mostPoints: number): number[] {
  return chartBoundaries(period, Math.ceil((period.end - period.start) / HOUR / mostPoints) * HOUR);
}

export function burnDownOf(
  slo: Slo,
  counter: WindowCounter,
  period: Span,
  mostPoints = MOST_POINTS,
): PeriodResult['burnDown'] {
  const steps = intervalsOf(burnDownBoundaries(period, mostPoints));
  const gaps = steps.map((step) =>
    coverageOf(counter, step) === null ? undefined : isGap(counter, step),
  );
  // Off-hours and maintenance have no coverage to judge, so they count as the step before them.
  let inGap = gaps.find((gap) => gap !== undefined);
  const points = steps.map(({ end }, i) => {
    inGap = gaps[i] ?? inGap;
    return {
      time: formatInstant(end),
      remaining: inGap ? null : remainingAt(end, slo, counter, period),
    };
  });
  const opening = points[0]?.remaining === null ? null : 1;
  return [{ time: formatInstant(period.start), remaining: opening }, ...points];
}

/** The maintenance of an SLO and of its members that lies in the period. */
export function maintenanceIn(slo: Slo, period: Span): ReportedMaintenance[] {
  const own = slo.maintenance.map((entry) => ({
    reason: entry.reason ?? null,
    labels: entry.labels ?? {},
    times: maintenanceSpans(entry, period).map(({ start, end }) => {
      return { start: formatInstant(start), end: formatInstant(end) };
    }),
  }));
  const members = slo.indicator.kind === 'composite' ? slo.indicator.members : [];
  const all = [...own, ...members.flatMap((member) => maintenanceIn(member.slo, period))];
  return uniqueBy(
    all.filter(({ times }) => times.length > 0),
    (entry) => JSON.stringify(entry),
  );
}
