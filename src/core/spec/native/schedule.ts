import * as z from 'zod';
import {
  type Issues,
  oneOrMany,
  oneOrMore,
  optional,
  parsed,
  reject,
  text,
} from '../../document/fields';
import { parseTimestamp } from '../../model/calendar';
import { unique } from '../../model/collections';
import type { Parsed } from '../../model/diagnostic';
import type { Maintenance, WeeklyHours } from '../../model/slo';
import { DAY, HOUR, MINUTE } from '../../model/time';
import type { Report } from '../binding';
import { block } from '../prose';
import { labelName, timezone } from '../values';

const DAY_NAMES = ['monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday', 'sunday'];
const DAY_SETS = new Map([
  ['weekdays', 'mon-fri'],
  ['weekends', 'sat-sun'],
  ['daily', 'mon-sun'],
]);

/** From 1 for Monday; 0 for no day. */
function dayNumber(word: string): number {
  const stem = word.trim().replace(/(?<=day)s$|\.$/, '');
  return stem.length < 2 ? 0 : DAY_NAMES.findIndex((name) => name.startsWith(stem)) + 1;
}

function daysIn(item: string): number[] {
  const ends = (DAY_SETS.get(item) ?? item).split(/[-–]| to /).map(dayNumber);
  const [first = 0, last = first] = ends;
  if (ends.length > 2 || ends.includes(0)) return [];
  return Array.from({ length: ((last - first + 7) % 7) + 1 }, (_, i) => ((first + i - 1) % 7) + 1);
}

function parseDays(input: string): Parsed<number[]> {
  const days = input.split(',').map((item) => daysIn(item.trim().toLowerCase()));
  if (days.every((some) => some.length > 0)) return { value: days.flat() };
  const fix = 'Write it like Sunday, Mon-Fri, [Tue, Thu], weekdays, weekends or daily.';
  return { problem: { message: `"${input}" is not a day of the week`, fix } };
}

/** Seconds after midnight in `09:00`, `9:30 pm` or `24:00`. */
function parseClock(input: string): Parsed<number> {
  const [, hours, minutes, seconds = 0, half] =
    /^(\d\d?)(?::([0-5]\d)(?::([0-5]\d))?)? ?(?:([ap])m)?$/.exec(input.trim().toLowerCase()) ?? [];
  const hour = half ? (Number(hours) % 12) + (half === 'p' ? 12 : 0) : Number(hours);
  const value = hour * HOUR + Number(minutes ?? 0) * MINUTE + Number(seconds);
  if (value <= DAY && (half ? Number(hours) <= 12 : minutes !== undefined)) return { value };
  return { problem: { message: `"${input}" is not a time of day`, fix: 'Write it like 09:00.' } };
}

const days = oneOrMore(parsed(parseDays))
  .transform((lists) => unique(lists.flat()).sort())
  .describe('The days on which the hours begin, such as Mon-Fri.');
const zone = optional(timezone, 'Default: target.timezone.');

type LocalHours = Omit<WeeklyHours, 'timezone'> & { readonly timezone?: string };

function hoursOf(
  keys: { days: number[]; from: string; to: string; timezone?: string },
  context: Issues,
): LocalHours {
  const [from = 0, to = 0] = (['from', 'to'] as const).map((key) => {
    const clock = parseClock(keys[key]);
    return 'value' in clock
      ? clock.value
      : reject(context, { code: 'invalid_time', ...clock.problem }, [key]);
  });
  if (context.issues.length === 0 && (from === to || from === DAY)) {
    const message = 'these hours could be a whole day or no time at all';
    const fix = 'For a whole day, write from: 00:00 and to: 24:00.';
    reject(context, { code: 'invalid_time', message, fix }, ['to']);
  }
  return { days: keys.days, from, to, timezone: keys.timezone };
}

export const businessHoursSchema = oneOrMore(
  block({ days, from: text, to: text, timezone: zone }).transform(hoursOf),
);

export const maintenanceSchema = oneOrMany(
  block({
    from: text.describe('A timestamp, or with "days" a time of day.'),
    to: text,
    days: days.optional(),
    timezone: zone,
    reason: text.optional(),
    labels: optional(
      z.record(z.string(), text),
      'Remove only the events of series with these labels, such as client: loadtest.',
    ),
  }).transform((keys, context) => {
    const names = Object.keys(keys.labels ?? {});
    if (keys.labels && names.length === 0) {
      const fix = 'Name one, such as client: loadtest, or leave "labels" out to remove all events.';
      reject(context, { code: 'missing_key', message: 'there are no labels', fix }, ['labels']);
    }
    for (const name of names.filter((one) => !labelName.safeParse(one).success)) {
      const problem = { message: `"${name}" is not a label's name`, fix: 'Write it like client.' };
      reject(context, { code: 'invalid_value', ...problem }, ['labels', name]);
    }
    if (keys.days) return { ...keys, hours: hoursOf({ ...keys, days: keys.days }, context) };
    for (const key of ['from', 'to'] as const) {
      if (parseTimestamp(keys[key]) !== undefined) continue;
      const message = `"${keys[key]}" is not a timestamp`;
      const fix = 'Write it like 2026-05-03T02:00:00Z. For weekly maintenance, add "days".';
      reject(context, { code: 'invalid_time', message, fix }, [key]);
    }
    return { ...keys, hours: undefined };
  }),
);

export function inZone(hours: LocalHours, fallback: string): WeeklyHours {
  return { ...hours, timezone: hours.timezone ?? fallback };
}

export function maintenanceOf(
  entries: z.output<typeof maintenanceSchema>,
  fallback: string,
  report: Report,
): Maintenance[] {
  return entries.map(({ from, to, hours, reason, labels, timezone: own }, index): Maintenance => {
    if (hours) return { kind: 'weekly', hours: inZone(hours, fallback), reason, labels };
    const [start = 0, end = 0] = [from, to].map((time) => parseTimestamp(time, own ?? fallback));
    if (end <= start) {
      const message = 'the maintenance does not end after it begins';
      const fix = `Write a time after ${from}. A date alone means the start of that day.`;
      report(['maintenance', index, 'to'], { code: 'invalid_time', message, fix });
    }
    return { kind: 'once', span: { start, end }, reason, labels };
  });
}
