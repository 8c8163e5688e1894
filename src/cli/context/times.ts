import { Option } from 'commander';
import type { Context } from '../../app/context';
import { parseInstant } from '../../model/calendar';
import { UsageError } from '../../model/diagnostic';
import { formatDuration, parseDuration } from '../../model/duration';
import { DAY, formatInstant, MINUTE } from '../../model/time';

export interface AtOptions {
  readonly at?: string;
}

export interface SinceOptions {
  readonly since?: string;
}

const SHORTEST = 5 * MINUTE;
const LONGEST = 400 * DAY;

export function atOption(): Option {
  return new Option('--at <time>', 'RFC 3339, Unix seconds or "2h ago" (default: now)');
}

export function atOf({ at }: AtOptions, now: number): number {
  const instant = at === undefined ? now : parseInstant(at, now);
  if (instant !== undefined) return instant;
  const advice =
    parseDuration(at ?? '') === undefined
      ? '2026-06-15T12:00:00Z, 1781524800 or "2h ago"'
      : `"${at} ago"`;
  throw new UsageError(`--at "${at}" is not a time. Write it like ${advice}.`);
}

export function sinceOption(purpose: string): Option {
  return new Option('--since <time>', `${purpose}: a duration such as 12h, or a time as for --at`);
}

/** A duration counts back from the instant that is judged. */
export function sinceOf({ since }: SinceOptions, { at, now }: Context): number | undefined {
  if (since === undefined) return undefined;
  const length = parseDuration(since);
  const start = length === undefined ? parseInstant(since, now) : Math.floor(at - length);
  if (start === undefined) {
    throw new UsageError(
      `--since "${since}" is neither a duration nor a time. Write it like 12h, 30d or ${formatInstant(at - DAY)}.`,
    );
  }
  if (at - start < SHORTEST || at - start > LONGEST) {
    const range = `${formatDuration(SHORTEST)} to ${formatDuration(LONGEST)}`;
    throw new UsageError(`--since ${since} must be ${range} before ${formatInstant(at)}.`);
  }
  return start;
}
