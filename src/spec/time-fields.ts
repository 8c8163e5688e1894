import { entryOf } from '../model/collections';
import type { Parsed } from '../model/diagnostic';
import { formatDuration, parseDuration } from '../model/duration';
import type { CalendarPeriod, RollingPeriod } from '../model/slo';
import { closest } from '../model/text';
import { DAY, HOUR, MINUTE } from '../model/time';
import { parsed, parsePositiveDuration } from './fields';

const LONGEST = 732 * DAY;

/** A period before its time zone is known. */
export type PeriodLength = Omit<RollingPeriod, 'timezone'> | Omit<CalendarPeriod, 'timezone'>;

function within(seconds: number, shortest: number, what: string): Parsed<number> {
  if (seconds >= shortest && seconds <= LONGEST && Number.isInteger(seconds))
    return { value: seconds };
  const range = `from ${formatDuration(shortest)} to ${formatDuration(LONGEST)}`;
  const message = `${what} cannot be ${formatDuration(seconds)}`;
  return { problem: { message, fix: `Choose whole seconds, ${range}.` } };
}

/** A stretch of history to look back over. */
export function parseWindow(input: string, shortest = MINUTE): Parsed<number> {
  const length = parsePositiveDuration(input);
  return 'problem' in length ? length : within(length.value, shortest, 'this length of time');
}

function parsePeriod(input: string): Parsed<PeriodLength> {
  const words = input
    .trim()
    .toLowerCase()
    .replace(/[\s_]+|(?<=\w)-/g, ' ');
  const unit = /^calendar (day|week|month|quarter|year)$/.exec(words)?.[1];
  if (unit) return { value: { kind: 'calendar', unit: unit as CalendarPeriod['unit'] } };

  const length = parseDuration(
    words.replace(/^(rolling|last) |,? \(?rolling( window)?\)?$| window$/g, ''),
  );
  if (length === undefined) {
    const fix = 'Write "30 days rolling", "4w", or "calendar" and week, month or quarter.';
    return { problem: { message: `"${input}" is not a budget period`, fix } };
  }
  if (length < HOUR && /^\d+m$/.test(words)) {
    const message = `"${input}" is too short for a budget period, because m is minutes`;
    return { problem: { message, fix: 'For a month, write 30d or "calendar month".' } };
  }
  const checked = within(length, HOUR, 'a budget period');
  return 'problem' in checked ? checked : { value: { kind: 'rolling', length } };
}

const knownZones = new Map([['utc', 'UTC']]);

/** The name of an IANA time zone, from any letter case. */
function parseTimezone(input: string): Parsed<string> {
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

/** A formatter also knows the aliases, but takes several times as long to start as the list. */
function canonicalZone(name: string): string {
  return (
    Intl.supportedValuesOf('timeZone').find((zone) => zone.toLowerCase() === name) ??
    new Intl.DateTimeFormat('en', { timeZone: name }).resolvedOptions().timeZone
  );
}

export const lookback = parsed(parseWindow, 'invalid_duration');
export const budgetPeriod = parsed(parsePeriod, 'invalid_period');
export const timezone = parsed(parseTimezone, 'invalid_timezone');
