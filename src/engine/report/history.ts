import { dateOf, daysOf } from '../../model/calendar';
import { complement } from '../../model/percent';
import type { DayFigures, PastIncident, PeriodResult } from '../../model/period-report';
import type { Slo } from '../../model/slo';
import { formatInstant, HOUR, type Span } from '../../model/time';
import { gridCuts, slicesOf } from '../../model/timeline';
import { attainment, burnRate, remainingBudget, shownCounts } from '../budget';
import { coverageOf } from '../doubts';
import { findIncidents } from '../incident/incidents';
import type { Meter } from '../meter';

const MOST_POINTS = 200;
const MOST_INCIDENTS = 5;
/** The share of the budget below which an incident is not worth a line. */
const LEAST_INCIDENT = 0.01;

function isGap(meter: Meter, span: Span): boolean {
  return coverageOf(meter, span) === 0 && meter.count(span).total === 0;
}

/** The share of a period's budget that these bad events take. */
export function spentBy(bad: number, { target }: Slo, meter: Meter, period: Span): number {
  return burnRate({ total: meter.count(period).total, bad }, target) ?? 0;
}

/** Against the budget of the whole period, so that the line only falls and ends at the result. */
function remainingAt(time: number, { target }: Slo, meter: Meter, period: Span): number | null {
  const { bad } = meter.count({ start: period.start, end: time });
  return remainingBudget({ total: meter.count(period).total, bad }, target);
}

export function daysIn(slo: Slo, meter: Meter, period: Span): DayFigures[] {
  const { timezone } = slo.period;
  return daysOf(period, timezone).map((day) => {
    const counts = meter.count(day);
    return {
      date: dateOf(day.start, timezone),
      start: formatInstant(day.start),
      end: formatInstant(day.end),
      ...attainment(counts, slo.target, meter.unit),
      spent: spentBy(counts.bad, slo, meter, period),
      ...(isGap(meter, day) && { total: null, bad: null, spent: null }),
      coverage: coverageOf(meter, day),
      remaining: remainingAt(day.end, slo, meter, period),
    };
  });
}

export function burnDownOf(slo: Slo, meter: Meter, period: Span): PeriodResult['burnDown'] {
  const step = Math.ceil((period.end - period.start) / HOUR / MOST_POINTS) * HOUR;
  const slices = slicesOf(gridCuts(period, step));
  const gaps = slices.map((slice) =>
    coverageOf(meter, slice) === null ? undefined : isGap(meter, slice),
  );
  // Off-hours and maintenance go the way of the time around them.
  let inGap = gaps.find((gap) => gap !== undefined);
  const points = slices.map(({ end }, i) => {
    inGap = gaps[i] ?? inGap;
    return {
      time: formatInstant(end),
      remaining: inGap ? null : remainingAt(end, slo, meter, period),
    };
  });
  const opening = points[0]?.remaining === null ? null : 1;
  return [{ time: formatInstant(period.start), remaining: opening }, ...points];
}

export function worstIncidents(slo: Slo, meter: Meter, period: Span): PastIncident[] {
  const hours = slicesOf(gridCuts(period, HOUR)).map((hour) => ({ ...hour, ...meter.count(hour) }));
  return findIncidents(hours, complement(slo.target))
    .map((incident) => ({
      start: formatInstant(incident.start),
      end: formatInstant(incident.end),
      ongoing: incident.ongoing && incident.end === period.end,
      ...shownCounts(incident, meter.unit),
      spent: spentBy(incident.bad, slo, meter, period),
    }))
    .filter(({ spent }) => spent >= LEAST_INCIDENT)
    .sort((a, b) => b.spent - a.spent)
    .slice(0, MOST_INCIDENTS);
}
