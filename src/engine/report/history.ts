import { dateOf, daysOf } from '../../model/calendar';
import { complement } from '../../model/percent';
import type { DayFigures, PastIncident, PeriodResult } from '../../model/period-report';
import type { Slo } from '../../model/slo';
import { formatInstant, HOUR, type Span } from '../../model/time';
import { gridBoundaries, intervalsOf } from '../../model/timeline';
import { attainment, burnRate, remainingBudget, shownCounts } from '../budget';
import { coverageOf } from '../doubts';
import { findIncidents } from '../incident/incidents';
import type { WindowCounter } from '../window-counter';

const MOST_POINTS = 200;
const MOST_INCIDENTS = 5;
/** The share of the budget below which an incident is not worth a line. */
const LEAST_INCIDENT = 0.01;

function isGap(counter: WindowCounter, span: Span): boolean {
  return coverageOf(counter, span) === 0 && counter.count(span).total === 0;
}

/** The share of a period's budget that these bad events take. */
export function spentBy(
  bad: number,
  { target }: Slo,
  counter: WindowCounter,
  period: Span,
): number {
  return burnRate({ total: counter.count(period).total, bad }, target) ?? 0;
}

/** Against the budget of the whole period, so that the line only falls and ends at the result. */
function remainingAt(
  time: number,
  { target }: Slo,
  counter: WindowCounter,
  period: Span,
): number | null {
  const { bad } = counter.count({ start: period.start, end: time });
  return remainingBudget({ total: counter.count(period).total, bad }, target);
}

export function daysIn(slo: Slo, counter: WindowCounter, period: Span): DayFigures[] {
  const { timezone } = slo.period;
  return daysOf(period, timezone).map((day) => {
    const counts = counter.count(day);
    return {
      date: dateOf(day.start, timezone),
      start: formatInstant(day.start),
      end: formatInstant(day.end),
      ...attainment(counts, slo.target, counter.unit),
      spent: spentBy(counts.bad, slo, counter, period),
      ...(isGap(counter, day) && { total: null, bad: null, spent: null }),
      coverage: coverageOf(counter, day),
      remaining: remainingAt(day.end, slo, counter, period),
    };
  });
}

export function burnDownOf(
  slo: Slo,
  counter: WindowCounter,
  period: Span,
): PeriodResult['burnDown'] {
  const step = Math.ceil((period.end - period.start) / HOUR / MOST_POINTS) * HOUR;
  const slices = intervalsOf(gridBoundaries(period, step));
  const gaps = slices.map((slice) =>
    coverageOf(counter, slice) === null ? undefined : isGap(counter, slice),
  );
  // Off-hours and maintenance go the way of the time around them.
  let inGap = gaps.find((gap) => gap !== undefined);
  const points = slices.map(({ end }, i) => {
    inGap = gaps[i] ?? inGap;
    return {
      time: formatInstant(end),
      remaining: inGap ? null : remainingAt(end, slo, counter, period),
    };
  });
  const opening = points[0]?.remaining === null ? null : 1;
  return [{ time: formatInstant(period.start), remaining: opening }, ...points];
}

export function worstIncidents(slo: Slo, counter: WindowCounter, period: Span): PastIncident[] {
  const hours = intervalsOf(gridBoundaries(period, HOUR)).map((hour) => ({
    ...hour,
    ...counter.count(hour),
  }));
  return findIncidents(hours, complement(slo.target))
    .map((incident) => ({
      start: formatInstant(incident.start),
      end: formatInstant(incident.end),
      ongoing: incident.ongoing && incident.end === period.end,
      ...shownCounts(incident, counter.unit),
      spent: spentBy(incident.bad, slo, counter, period),
    }))
    .filter(({ spent }) => spent >= LEAST_INCIDENT)
    .sort((a, b) => b.spent - a.spent)
    .slice(0, MOST_INCIDENTS);
}
