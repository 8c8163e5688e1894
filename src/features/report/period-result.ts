/** The results of one SLO over a report's period, from what was counted. */
import { boundariesFor } from '../../core/engine/boundaries';
import {
  attainment,
  budgetCounts,
  costOf,
  periodBudget,
  remainingBudget,
} from '../../core/engine/budget';
import { coverageOf } from '../../core/engine/data-quality';
import { judgeCounters } from '../../core/engine/judge';
import { type Counters, countersIn } from '../../core/engine/read';
import type { WindowCounter } from '../../core/engine/window-counter';
import { dateOf, daysOf } from '../../core/model/calendar';
import { groupBy, omit, uniqueBy } from '../../core/model/collections';
import { labelsKey } from '../../core/model/labels';
import type { Note } from '../../core/model/note';
import { denoise } from '../../core/model/numbers';
import { maintenanceSpans } from '../../core/model/period';
import { waiversIn } from '../../core/model/policy';
import type { Result } from '../../core/model/result';
import type { Slo } from '../../core/model/slo';
import { formatInstant, HOUR, type Span } from '../../core/model/time';
import {
  chartBoundaries,
  gridBoundaries,
  intervalsOf,
  sortedBoundaries,
} from '../../core/model/timeline';
import { breakdownsOf, type Recount } from './breakdown';
import { type FoundIncident, listIncidents } from './incidents';
import { type CostsOf, ownBudgetOf, ownPeriodsOf } from './own-budget';
import type { ReportedSlo } from './period';
import {
  type DayFigures,
  ONLY_IN_CHECK,
  type PeriodResult,
  type ReportedMaintenance,
  type ReportOptions,
} from './types';
import { verdictOn } from './verdict';

const MOST_POINTS = 200;

/** The boundaries of a check, each midnight and hour, and where the SLO's own periods end. */
export function reportBoundaries({ own, slo, span, timezone }: ReportedSlo): number[] {
  const ends = [...daysOf(span, timezone), ...ownPeriodsOf(own.period, span)].map(({ end }) => end);
  return sortedBoundaries([
    ...boundariesFor(slo, span.end),
    ...ends,
    ...gridBoundaries(span, HOUR),
  ]);
}

interface PeriodData {
  readonly found: Counters;
  /** What a check says of the period before. */
  readonly previous: readonly Result[];
  /** Over the SLO's own periods, when the report's is another. */
  readonly own?: Counters;
  /** By the labels to break the budget down by. */
  readonly recount?: Recount;
  readonly incidents: readonly FoundIncident[];
  /** On the queries for these that failed. */
  readonly notes?: readonly Note[];
}

/** One result for each group. Its figures are those of a check at the end of the period. */
export function periodResults(
  reported: ReportedSlo,
  { found, previous, own, recount, incidents, notes: failures = [] }: PeriodData,
  { minCoverage, by }: ReportOptions,
): PeriodResult[] {
  const { slo, span, title, timezone, inProgress } = reported;
  const [counters, earlier] = [byGroup(countersIn(found)), byGroup(previous)];
  const ownCounters = byGroup(own ? countersIn(own) : []);
  const incidentsOf = groupBy(incidents, ({ counter }) => counter);
  const breakDown = breakdownsOf(reported, recount, by);
  const [daysIn, burnDownOf] = [dailyFigures(reported), burnDowns(slo, span, MOST_POINTS)];
  const maintenance = maintenanceIn(slo, span);
  return judgeCounters(slo, found, span.end, { minCoverage, timezone }).map((result) => {
    const key = labelsKey(result.group);
    const counter = result.sli === null ? undefined : counters.get(key);
    const { ownBudget, ownCostOf } = own
      ? ownBudgetOf(reported, counter, ownCounters.get(key))
      : {};
    const budget = counter && periodBudget(slo, counter, span);
    const costsOf: CostsOf = (bad, time) => {
      const spent = (budget && costOf(bad, budget)) ?? 0;
      return { spent, cost: ownCostOf ? ownCostOf(bad, time) : spent };
    };
    const { breakdowns = [], notes = [] } = counter ? breakDown(counter, costsOf) : {};
    const verdict = verdictOn(result, reported, { ownBudget, maintenance });
    return {
      ...omit(result, ONLY_IN_CHECK),
      ...verdict,
      description: slo.description,
      period: { ...result.period, title, timezone, inProgress },
      budget: omit(result.budget, ['hoursToExhaustion', 'recoversAt']),
      ownBudget,
      maintenance,
      waivers: waiversIn(slo, span),
      notes: [...verdict.notes, ...notes, ...(counter ? failures : [])],
      ...comparePeriods(result, earlier.get(key)),
      days: counter ? daysIn(counter, costsOf) : [],
      burnDown: counter ? burnDownOf(counter) : [],
      incidents: counter ? listIncidents(reported, incidentsOf.get(counter) ?? [], costsOf) : [],
      breakdowns,
    };
  });
}

function byGroup<T extends Pick<Result, 'group'>>(items: readonly T[]): Map<string, T> {
  return new Map(items.map((item) => [labelsKey(item.group), item]));
}

function comparePeriods(
  now: Result,
  before: Result | undefined,
): Pick<PeriodResult, 'previous' | 'change'> {
  if (before === undefined || before.sli === null || before.status === 'error')
    return { previous: null, change: null };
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
function remainingIn(
  slo: Slo,
  counter: WindowCounter,
  period: Span,
): (end: number) => number | null {
  const { total } = budgetCounts(slo, counter, period);
  return (end) =>
    remainingBudget({ total, bad: counter.count({ ...period, end }).bad }, slo.target);
}

/** The groups share the texts of the times, which would otherwise be most of a large report. */
function dailyFigures({
  slo,
  span: period,
  timezone,
}: ReportedSlo): (counter: WindowCounter, costsOf: CostsOf) => DayFigures[] {
  const days = daysOf(period, timezone).map((day) => {
    const [start, end] = [formatInstant(day.start), formatInstant(day.end)];
    return { day, date: dateOf(day.start, timezone), start, end };
  });
  return (counter, costsOf) => {
    const remainingAt = remainingIn(slo, counter, period);
    return days.map(({ day, date, start, end }) => ({
      date,
      start,
      end,
      ...attainment(counter.count(day), slo.target, counter.unit),
      charged: denoise(counter.charged(day)),
      ...costsOf(counter.count(day).bad, day),
      ...(isGap(counter, day) && { total: null, bad: null, spent: null, cost: null }),
      coverage: coverageOf(counter, day),
      remaining: remainingAt(day.end),
    }));
  };
}

/** Steps of whole hours, since the ledger keeps hours. */
export function burnDownBoundaries(period: Span, mostPoints: number): number[] {
  return chartBoundaries(period, Math.ceil((period.end - period.start) / HOUR / mostPoints) * HOUR);
}

export function burnDowns(
  slo: Slo,
  period: Span,
  mostPoints: number,
): (counter: WindowCounter) => PeriodResult['burnDown'] {
  const boundaries = burnDownBoundaries(period, mostPoints);
  const steps = intervalsOf(boundaries).map((step) => ({ ...step, time: formatInstant(step.end) }));
  return (counter) => {
    const remainingAt = remainingIn(slo, counter, period);
    const gaps = steps.map((step) =>
      coverageOf(counter, step) === null ? undefined : isGap(counter, step),
    );
    // Off-hours and maintenance have no coverage to judge, so they count as the step before them.
    let inGap = gaps.find((gap) => gap !== undefined);
    const points = steps.map(({ end, time }, i) => {
      inGap = gaps[i] ?? inGap;
      return { time, remaining: inGap ? null : remainingAt(end) };
    });
    const opening = points[0]?.remaining === null ? null : 1;
    return [{ time: formatInstant(period.start), remaining: opening }, ...points];
  };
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
