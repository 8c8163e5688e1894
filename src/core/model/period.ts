import { instantOf, wallTime, weekdayOf } from './calendar';
import { formatDuration } from './duration';
import type { CalendarPeriod, Maintenance, Period, Slo, WeeklyHours } from './slo';
import { clipSpans, DAY, floorTo, gapsBetween, mergeSpans, type Span, WEEK } from './time';

const FIRST_MONDAY = 4 * DAY;
const MEAN_MONTH = 30.436875 * DAY;

/** Each unit as a number of months or of seconds, and a wall time at which one begins. */
const UNITS = {
  day: { months: 0, seconds: DAY, origin: 0 },
  week: { months: 0, seconds: WEEK, origin: FIRST_MONDAY },
  month: { months: 1, seconds: 0, origin: 0 },
  quarter: { months: 3, seconds: 0, origin: 0 },
  year: { months: 12, seconds: 0, origin: 0 },
} as const;

/** From the start of the period up to `at`. Empty at the first instant of a calendar period. */
export function periodSpan(period: Period, at: number): Span {
  return { start: wholePeriod(period, at).start, end: at };
}

/** Seconds in the whole period, the part still to come included. */
export function periodLength(period: Period, at: number): number {
  const { start, end } = wholePeriod(period, at);
  return end - start;
}

/** The calendar period that is under way at `at`, or the rolling period that ends there. */
export function wholePeriod(period: Period, at: number): Span {
  return period.kind === 'rolling' ? { start: at - period.length, end: at } : around(at, period);
}

const CALENDAR_LENGTHS = {
  day: DAY,
  week: WEEK,
  month: 30 * DAY,
  quarter: 90 * DAY,
  year: 365 * DAY,
};

/** The usual length of a period, so that alert thresholds are the same in every month. */
export function nominalLength(period: Period): number {
  if (period.kind === 'rolling') return period.length;
  return CALENDAR_LENGTHS[period.unit] * (period.anchor?.count ?? 1);
}

/** `30d rolling`, `calendar month (Europe/Berlin)`. */
export function describePeriod(period: Period): string {
  if (period.kind === 'rolling' && period.length === 0) return 'unknown';
  if (period.kind === 'rolling') return `${formatDuration(period.length)} rolling`;
  const count = period.anchor?.count ?? 1;
  const units = count === 1 ? `calendar ${period.unit}` : `${count} calendar ${period.unit}s`;
  return `${units} (${period.timezone})`;
}

function around(at: number, { unit, timezone, anchor }: CalendarPeriod): Span {
  const count = anchor?.count ?? 1;
  const [months, seconds] = [UNITS[unit].months * count, UNITS[unit].seconds * count];
  const origin = anchor ? wallTime(anchor.start, timezone) : UNITS[unit].origin;
  const startOf = (index: number): number =>
    instantOf(addMonths(origin, index * months) + index * seconds, timezone);

  let index = Math.floor((at - origin) / (months * MEAN_MONTH + seconds));
  while (startOf(index) > at) index--;
  while (startOf(index + 1) <= at) index++;
  return { start: startOf(index), end: startOf(index + 1) };
}

/** The 31st becomes the last day of a shorter month. */
function addMonths(wall: number, months: number): number {
  const date = new Date(wall * 1000);
  const day = date.getUTCDate();
  date.setUTCMonth(date.getUTCMonth() + months + 1, 0);
  date.setUTCDate(Math.min(day, date.getUTCDate()));
  return date.getTime() / 1000;
}

/** The times of one maintenance entry within `span`, in order. */
export function maintenanceSpans(entry: Maintenance, span: Span): Span[] {
  return clipSpans(entry.kind === 'once' ? [entry.span] : occurrences(entry.hours, span), span);
}

/** The parts of `span` in which no event counts: maintenance without labels, and off-hours. */
export function excludedSpans(slo: Pick<Slo, 'maintenance' | 'businessHours'>, span: Span): Span[] {
  const planned = slo.maintenance.flatMap((entry) =>
    entry.labels ? [] : maintenanceSpans(entry, span),
  );
  const open = slo.businessHours.flatMap((hours) => occurrences(hours, span));
  const closed =
    slo.businessHours.length > 0 ? gapsBetween(mergeSpans(clipSpans(open, span)), span) : [];
  return mergeSpans(clipSpans([...planned, ...closed], span));
}

function occurrences({ days, from, to, timezone }: WeeklyHours, span: Span): Span[] {
  const spans: Span[] = [];
  const last = wallTime(span.end, timezone);
  // Hours that began the day before may reach into the span.
  for (let day = floorTo(wallTime(span.start, timezone), DAY) - DAY; day <= last; day += DAY) {
    if (!days.includes(weekdayOf(day))) continue;
    spans.push({
      start: instantOf(day + from, timezone),
      end: instantOf(day + (to > from ? to : to + DAY), timezone),
    });
  }
  return spans;
}
