import { dateOf, daysOf } from '../../model/calendar';
import { complement } from '../../model/percent';
import type {
  DayFigures,
  PastIncident,
  PeriodResult,
  SpanFigures,
} from '../../model/period-report';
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

function figuresIn(meter: Meter, span: Span, target: number): SpanFigures {
  const counts = meter.count(span);
  const coverage = coverageOf(meter, span);
  const isGap = coverage === 0 && counts.total === 0;
  return {
    start: formatInstant(span.start),
    end: formatInstant(span.end),
    ...attainment(counts, target, meter.unit),
    ...(isGap && { total: null, bad: null }),
    coverage,
  };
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
    const figures = figuresIn(meter, day, slo.target);
    const isGap = figures.coverage === 0 && figures.sli === null;
    return {
      date: dateOf(day.start, timezone),
      ...figures,
      spent: isGap ? null : spentBy(meter.count(day).bad, slo, meter, period),
      remaining: remainingAt(day.end, slo, meter, period),
    };
  });
}

export function burnDownOf(slo: Slo, meter: Meter, period: Span): PeriodResult['burnDown'] {
  const step = Math.ceil((period.end - period.start) / HOUR / MOST_POINTS) * HOUR;
  const points = slicesOf(gridCuts(period, step)).map((slice) => {
    const isGap = coverageOf(meter, slice) === 0 && meter.count(slice).total === 0;
    const remaining = isGap ? null : remainingAt(slice.end, slo, meter, period);
    return { time: formatInstant(slice.end), remaining };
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
