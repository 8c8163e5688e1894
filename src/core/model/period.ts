import { instantOf, localTime, wallTime } from './calendar';
import { formatDuration } from './duration';
import type { CalendarPeriod, Maintenance, Period, Slo, WeeklyHours } from './slo';
import { clipSpans, DAY, floorTo, gapsBetween, mergeSpans, type Span, WEEK } from './time';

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
  // The arithmetic is on wall times, where a day that begins with a skipped hour is like any other.
  const wall = localTime(wallTime(at, timezone), 'UTC');
  const origin = anchor ? localTime(wallTime(anchor.start, timezone), 'UTC') : wall.startOf(unit);
  const count = anchor?.count ?? 1;
  const startOf = (index: number): number =>
    instantOf(origin.plus({ [unit]: index * count }).toSeconds(), timezone);

  let index = Math.floor(wall.diff(origin, unit).as(unit) / count);
  while (startOf(index) > at) index--;
  while (startOf(index + 1) <= at) index++;
  return { start: startOf(index), end: startOf(index + 1) };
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
    if (!days.includes(localTime(day, 'UTC').weekday)) continue;
    spans.push({
      start: instantOf(day + from, timezone),
      end: instantOf(day + (to > from ? to : to + DAY), timezone),
    });
  }
  return spans;
}
