import { entryOf } from './collections';
import type { Parsed } from './diagnostic';
import { parseDuration } from './duration';
import { closest } from './text';
import { DAY, floorTo, formatInstant, HOUR, MINUTE, secondsOf, type Span } from './time';

/**
 * A wall time is what a zone's clocks read, written as the Unix seconds at which UTC reads the
 * same. Every wall day is 24 hours long, so calendar arithmetic on wall times is plain addition.
 */
export function wallTime(instant: number, timezone: string): number {
  return instant + offsetAt(instant, timezone);
}

/** A reading that occurs twice means the first; one that is skipped moves on by the skip. */
export function instantOf(wall: number, timezone: string): number {
  const before = offsetAt(wall - DAY, timezone);
  const after = offsetAt(wall + DAY, timezone);
  if (before === after) return wall - before;
  const offset = [before, after].find((guess) => offsetAt(wall - guess, timezone) === guess);
  return wall - (offset ?? before);
}

/** 1 is Monday, 7 is Sunday. */
export function weekdayOf(wall: number): number {
  return new Date(wall * 1000).getUTCDay() || 7;
}

const offsetFormats = new Map<string, Intl.DateTimeFormat>();

function offsetAt(instant: number, timeZone: string): number {
  // Loading the zone tables takes about 20 ms, which most specs need not pay.
  if (timeZone === 'UTC') return 0;
  const format = entryOf(offsetFormats, timeZone, () => {
    return new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  });
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    /GMT([+-])(\d+):(\d+)(?::(\d+))?/.exec(format.format(instant * 1000)) ?? [];
  const offset = Number(hours) * HOUR + Number(minutes) * MINUTE + Number(seconds);
  return sign === '-' ? -offset : offset;
}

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

/** `14:05` on the day of `today`, and `2026-05-18 14:05` on any other, on the zone's clocks. */
export function describeTime(instant: string, today?: string, timezone = 'UTC'): string {
  const wall = formatInstant(wallTime(secondsOf(instant), timezone));
  const [date, clock] = [wall.slice(0, 10), wall.slice(11, 16)];
  return today && dateOf(secondsOf(today), timezone) === date ? clock : `${date} ${clock}`;
}

/** As `describeTime`, with the zone's offset at that time: `14:05 UTC`, `19:35 UTC+5:30`. */
export function describeZonedTime(instant: string, today?: string, timezone = 'UTC'): string {
  const offset = formatOffset(offsetAt(secondsOf(instant), timezone));
  return `${describeTime(instant, today, timezone)} UTC${offset.replace(/(?<=[+-])0|:00|Z/g, '')}`;
}

/** RFC 3339 on the zone's clocks: `2026-05-18T16:05:00+02:00`. */
export function formatZonedInstant(instant: number, timezone = 'UTC'): string {
  const offset = offsetAt(instant, timezone);
  return formatInstant(instant + offset).replace('Z', formatOffset(offset));
}

function formatOffset(offset: number): string {
  if (offset === 0) return 'Z';
  return (offset < 0 ? '-' : '+') + formatInstant(Math.abs(offset)).slice(11, 16);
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

const UNIX_SECONDS = /^\d{1,11}(\.\d+)?$/;
const RELATIVE = /^(?:(?:now ?)?-(.+)|(.+)ago)$/;
const TIMESTAMP =
  /^(\d{4}-\d\d-\d\d)(?:[t ](\d\d:\d\d)(:\d\d)?(?:\.\d+)? ?(z|utc|[+-]\d\d(?::?\d\d)?)?)?$/;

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

/** RFC 3339, which may stop after the day or the minute. Without an offset it is in `timezone`. */
export function parseTimestamp(text: string, timezone = 'UTC'): number | undefined {
  const [, date, clock = '00:00', seconds = ':00', zone] =
    TIMESTAMP.exec(text.trim().toLowerCase()) ?? [];
  const reading = `${date}T${clock}${seconds}.000Z`;
  const parsed = new Date(reading);
  // `Date` would roll 30 February over into March.
  if (parsed.toJSON() !== reading) return undefined;
  const wall = parsed.getTime() / 1000;
  if (zone === undefined) return instantOf(wall, timezone);
  const offset = parseOffset(zone);
  return offset === undefined ? undefined : wall - offset;
}

function parseOffset(zone: string): number | undefined {
  const [, sign, hours = 0, minutes = 0] = /([+-])(\d\d):?(\d\d)?/.exec(zone) ?? [];
  if (Number(hours) > 23 || Number(minutes) > 59) return undefined;
  return (sign === '-' ? -1 : 1) * (Number(hours) * HOUR + Number(minutes) * MINUTE);
}

const knownZones = new Map([['utc', 'UTC']]);

/** The name of an IANA time zone, from any letter case. */
export function parseTimezone(input: string): Parsed<string> {
  const name = input.trim().toLowerCase();
  try {
    return { value: entryOf(knownZones, name, () => canonicalZone(name)) };
  } catch {
    const meant = closest(name, Intl.supportedValuesOf('timeZone'));
    const fix = meant
      ? `Did you mean ${meant}?`
      : 'Use a name from the IANA database, such as Europe/Berlin or UTC.';
    return { problem: { message: `"${input}" is not a time zone`, fix } };
  }
}

/** The list of zones is quick to load but lacks aliases. A formatter knows those, and is slow. */
function canonicalZone(name: string): string {
  return (
    Intl.supportedValuesOf('timeZone').find((zone) => zone.toLowerCase() === name) ??
    new Intl.DateTimeFormat('en', { timeZone: name }).resolvedOptions().timeZone
  );
}
