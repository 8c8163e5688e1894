import { parseDuration } from './duration';
import { HOUR, MINUTE } from './time';
import { instantOf } from './zone';

const UNIX_SECONDS = /^\d{1,11}(\.\d+)?$/;
const RELATIVE = /^(?:(?:now ?)?-(.+)|(.+)ago)$/;
const TIMESTAMP =
  /^(\d{4}-\d\d-\d\d)(?:[t ](\d\d:\d\d)(:\d\d)?(?:\.\d+)? ?(z|utc|[+-]\d\d(?::?\d\d)?)?)?$/;

/** RFC 3339, Unix seconds, `now`, `2h ago` or `now-2h`. Fractions of a second are dropped. */
export function parseInstant(text: string, now: number): number | undefined {
  const lowered = text.trim().toLowerCase();
  if (lowered === 'now') return now;
  if (UNIX_SECONDS.test(lowered)) return Math.floor(Number(lowered));
  const relative = RELATIVE.exec(lowered);
  if (relative === null) return parseTimestamp(lowered);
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
