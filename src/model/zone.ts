import { entryOf } from './collections';
import { DAY, HOUR, MINUTE } from './time';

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
