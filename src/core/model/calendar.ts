/** Dates and clock times in a time zone: reading them, writing them, and cutting time into days. */
import { DateTime, Settings } from 'luxon';
import { sum } from './collections';
import { describeRoughly, parseDuration } from './duration';
import { plural } from './text';
import { formatInstant, MINUTE, secondsOf, type Span } from './time';

// The machine's own locale is slow to look up, and has its own digits and names of months.
Settings.defaultLocale = 'en-US';

/** An instant on the zone's clocks. */
export function localTime(instant: number, timezone: string): DateTime {
  return DateTime.fromSeconds(instant, { zone: timezone });
}

/**
 * A wall time is what a zone's clocks read, written as the Unix seconds at which UTC reads the
 * same. Every wall day is 24 hours long, so it can be stepped through by plain addition.
 */
export function wallTime(instant: number, timezone: string): number {
  return instant + localTime(instant, timezone).offset * MINUTE;
}

/** A reading that occurs twice means the first; one that is skipped moves on by the skip. */
export function instantOf(wall: number, timezone: string): number {
  const local = localTime(wall, 'UTC').setZone(timezone, { keepLocalTime: true });
  return Math.min(...local.getPossibleOffsets().map((time) => time.toSeconds()));
}

/** `2026-05-20`, on the zone's calendar. */
export function dateOf(instant: number, timezone: string): string {
  return localTime(instant, timezone).toFormat('yyyy-MM-dd');
}

const formatDate = (date: string, format: string): string =>
  localTime(secondsOf(date.slice(0, 10)), 'UTC').toFormat(format);

/** `May 2026`, `20 May` and `20 May 2026`, from a date such as `2026-05-20`. */
export const describeMonth = (date: string): string => formatDate(date, 'LLLL yyyy');
export const describeDay = (date: string): string => formatDate(date, 'd LLL');
export const describeDate = (date: string): string => formatDate(date, 'd LLL yyyy');

/** `20 May 14:00`, on the zone's clocks. */
export function describeMoment(instant: number, timezone: string): string {
  return localTime(instant, timezone).toFormat('d LLL HH:mm');
}

/** `14:05` on the day of `today`, and `2026-05-18 14:05` on any other, on the zone's clocks. */
export function describeTime(instant: string, today?: string, timezone = 'UTC'): string {
  const time = secondsOf(instant);
  const isToday = today && dateOf(secondsOf(today), timezone) === dateOf(time, timezone);
  return localTime(time, timezone).toFormat(isToday ? 'HH:mm' : 'yyyy-MM-dd HH:mm');
}

/** As `describeTime`, with the zone's offset at that time: `14:05 UTC`, `19:35 UTC+5:30`. */
export function describeZonedTime(instant: string, today?: string, timezone = 'UTC'): string {
  const offset = localTime(secondsOf(instant), timezone).toFormat('Z');
  return `${describeTime(instant, today, timezone)} UTC${offset === '+0' ? '' : offset}`;
}

/** `for 1h 40m from 2026-06-15 02:10 UTC`, or how often, how long in all, and the longest. */
export function describeSpans(spans: readonly Span[], timezone?: string, from = 'from'): string {
  const lengthOf = ({ start, end }: Span): number => end - start;
  const longest = spans.reduce((a, b) => (lengthOf(b) > lengthOf(a) ? b : a));
  const one = `for ${describeRoughly(lengthOf(longest))} ${from} ${timeOf(longest.start, timezone)}`;
  if (spans.length === 1) return one;
  const all = describeRoughly(sum(spans.map(lengthOf)));
  return `${plural(spans.length, 'time')} for ${all} in all, the longest ${one}`;
}

export function timeOf(time: number, timezone?: string): string {
  return describeZonedTime(formatInstant(time), undefined, timezone);
}

/** RFC 3339 on the zone's clocks: `2026-05-18T16:05:00+02:00`. */
export function formatZonedInstant(instant: number, timezone = 'UTC'): string {
  return localTime(instant, timezone).toFormat("yyyy-MM-dd'T'HH:mm:ssZZ").replace('+00:00', 'Z');
}

/** A span cut at each of the zone's midnights. A day may have 23 or 25 hours. */
export function daysOf(span: Span, timezone: string): Span[] {
  const days: Span[] = [];
  for (let start = span.start; start < span.end;) {
    const midnight = localTime(start, timezone).plus({ days: 1 }).startOf('day').toSeconds();
    days.push({ start, end: Math.min(span.end, midnight) });
    start = midnight;
  }
  return days;
}

const UNIX_SECONDS = /^\d{1,11}(\.\d+)?$/;
const RELATIVE = /^(?:(?:now ?)?-(.+)|(.+)ago)$/;

/** RFC 3339, Unix seconds, `now`, `2h ago` or `now-2h`. Fractions of a second are dropped. */
export function parseInstant(text: string, now: number, timezone?: string): number | undefined {
  const lowered = text.trim().toLowerCase();
  if (lowered === 'now') return now;
  if (UNIX_SECONDS.test(lowered)) return Math.floor(Number(lowered));
  const relative = RELATIVE.exec(lowered);
  if (relative === null) return parseTimestamp(lowered, timezone);
  const seconds = parseDuration(relative[1] ?? relative[2] ?? '');
  return seconds === undefined || seconds > now ? undefined : Math.floor(now - seconds);
}

const TIMESTAMP =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d)?)(?:\.\d+)? ?(Z|[+-](?:[01]\d|2[0-3])(?::?[0-5]\d)?)?)?$/;

/** RFC 3339, which may stop after the day or the minute. Without an offset it is in `timezone`. */
export function parseTimestamp(text: string, timezone = 'UTC'): number | undefined {
  const [, date, clock = '00:00', offset = ''] =
    TIMESTAMP.exec(text.trim().toUpperCase().replace('UTC', 'Z')) ?? [];
  const time = DateTime.fromISO(`${date}T${clock}${offset}`, { zone: 'UTC' });
  if (!time.isValid) return undefined;
  return offset ? time.toSeconds() : instantOf(time.toSeconds(), timezone);
}
