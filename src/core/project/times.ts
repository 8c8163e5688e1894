import { parseInstant } from '../model/calendar';
import { UsageError } from '../model/diagnostic';
import { formatDuration, parseDuration } from '../model/duration';
import { DAY, formatInstant, MINUTE } from '../model/time';
import { parseTimezone } from '../model/timezone';
import type { Time } from './options';

const SHORTEST_SPAN = 5 * MINUTE;
const LONGEST_SPAN = 400 * DAY;
/** The machine that deploys may be this far ahead of ours. */
const CLOCK_SKEW = MINUTE;

export function parseZone(timezone: string | undefined): string | undefined {
  if (timezone === undefined) return undefined;
  const parsed = parseTimezone(timezone);
  if ('value' in parsed) return parsed.value;
  throw new UsageError(`timezone: ${parsed.problem.message}. ${parsed.problem.fix ?? ''}`);
}

/** The instant to judge, in whole Unix seconds. */
export function parseAt(at: Time | undefined, now: number, timezone?: string, name = 'at'): number {
  if (typeof at !== 'string') return unixSeconds(name, at ?? now);
  const instant = parseInstant(at, now, timezone);
  if (instant !== undefined) return instant;
  const advice =
    parseDuration(at) === undefined
      ? '2026-06-15T12:00:00Z, 1781524800 or "2h ago"'
      : `"${at} ago"`;
  throw new UsageError(`--${name} "${at}" is not a time. Write it like ${advice}.`);
}

export interface Clock {
  readonly at: number;
  readonly now: number;
  readonly timezone?: string;
}

/** The start of a span that ends at `at`. A duration counts back from `at`, "2h ago" from `now`. */
export function parseSince(since: Time | undefined, clock: Clock): number | undefined {
  return since === undefined ? undefined : parseStart(since, clock, SHORTEST_SPAN);
}

/** As `parseSince`, but a release may be moments old, and `--delay` does not move it. */
export function parseReleaseTime(
  since: Time,
  at: Time | undefined,
  { now, timezone }: Clock,
): number {
  return parseStart(since, { at: parseAt(at, now, timezone), now, timezone }, -CLOCK_SKEW);
}

function parseStart(since: Time, { at, now, timezone }: Clock, shortest: number): number {
  const text = typeof since === 'string' ? since : formatInstant(unixSeconds('since', since));
  const length = parseDuration(text);
  const start = length === undefined ? parseInstant(text, now, timezone) : Math.floor(at - length);
  if (start === undefined) {
    throw new UsageError(
      `--since "${text}" is neither a duration nor a time. Write it like 12h, 30d or ${formatInstant(at - DAY)}.`,
    );
  }
  if (at - start < shortest || at - start > LONGEST_SPAN) {
    const range = `${formatDuration(Math.max(0, shortest))} to ${formatDuration(LONGEST_SPAN)}`;
    throw new UsageError(`--since ${text} must be ${range} before ${formatInstant(at)}.`);
  }
  return start;
}

function unixSeconds(name: string, time: Date | number): number {
  const seconds = Math.floor(typeof time === 'number' ? time : Number(time) / 1000);
  // Milliseconds, as `Date.now()` gives them, would be thousands of years away.
  if (seconds >= 0 && seconds < 1e11) return seconds;
  throw new RangeError(`"${name}" must be a valid Date, or Unix seconds.`);
}
