import { DAY, floorTo, formatInstant, type Span } from './time';
import { instantOf, wallTime } from './zone';

const MONTHS =
  'January February March April May June July August September October November December'.split(
    ' ',
  );

/** `2026-05-20`, on the zone's calendar. */
export function dateOf(instant: number, timezone: string): string {
  return formatInstant(wallTime(instant, timezone)).slice(0, 10);
}

/** `May 2026`, from a date such as `2026-05-20`. */
export function describeMonth(date: string): string {
  return `${MONTHS[Number(date.slice(5, 7)) - 1]} ${date.slice(0, 4)}`;
}

/** `20 May`. */
export function describeDay(date: string): string {
  return `${Number(date.slice(8, 10))} ${describeMonth(date).slice(0, 3)}`;
}

/** `20 May 2026`. */
export function describeDate(date: string): string {
  return `${describeDay(date)} ${date.slice(0, 4)}`;
}

/** `20 May 14:00`, on the zone's clocks. */
export function describeMoment(instant: number, timezone: string): string {
  const wall = formatInstant(wallTime(instant, timezone));
  return `${describeDay(wall)} ${wall.slice(11, 16)}`;
}

/** `14:05` on the day of `today`, and `2026-05-18 14:05` on any other. */
export function describeTime(instant: string, today = ''): string {
  const [date, clock] = [instant.slice(0, 10), instant.slice(11, 16)];
  return today.startsWith(date) ? clock : `${date} ${clock}`;
}

/** A span cut at each of the zone's midnights. A day may have 23 or 25 hours. */
export function daysOf(span: Span, timezone: string): Span[] {
  const days: Span[] = [];
  let midnight = floorTo(wallTime(span.start, timezone), DAY);
  for (let start = span.start; start < span.end;) {
    const end = Math.min(span.end, instantOf((midnight += DAY), timezone));
    if (end > start) days.push({ start, end });
    start = Math.max(start, end);
  }
  return days;
}
