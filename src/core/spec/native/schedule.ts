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
import type { Maintenance } from '../../model/slo';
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

type Hours<T> = Record<'from' | 'to', T>;

/** As seconds after midnight. */
function hoursOf(keys: Hours<string>, context: Issues): Hours<number> {
  const [from = 0, to = 0] = (['from', 'to'] as const).map((key) => {
    const clock = parseClock(keys[key]);
    if ('value' in clock) return clock.value;
    return reject(context, { code: 'invalid_time', ...clock.problem }, [key]);
  });
  if (context.issues.length === 0 && (from === to || from === DAY)) {
    const message = 'these hours could be a whole day or no time at all';
    const fix = 'For a whole day, write from: 00:00 and to: 24:00.';
    reject(context, { code: 'invalid_time', message, fix }, ['to']);
  }
  return { from, to };
}

export const businessHoursSchema = oneOrMore(
  block({ days, from: text, to: text, timezone: zone }).transform((keys, context) => {
    return { days: keys.days, ...hoursOf(keys, context), timezone: keys.timezone };
  }),
);

const someLabels = z.record(labelName, text).refine((labels) => Object.keys(labels).length > 0, {
  message: 'there are no labels',
  params: {
    code: 'missing_key',
    fix: 'Name one, such as client: loadtest, or leave "labels" out to remove all events.',
  },
});

export const maintenanceSchema = oneOrMany(
  block({
    from: text.describe('A timestamp, or with "days" a time of day.'),
    to: text,
    days: days.optional(),
    timezone: zone,
    reason: text.optional(),
    labels: optional(
      someLabels,
      'Remove only the events of series with these labels, such as client: loadtest.',
    ),
  }).transform(({ days, ...keys }, context) => {
    return { ...keys, hours: days && { days, ...hoursOf(keys, context) } };
  }),
);

export function maintenanceOf(
  entries: z.output<typeof maintenanceSchema>,
  usualZone: string,
  report: Report,
): Maintenance[] {
  return entries.map(({ hours, reason, labels, timezone = usualZone, ...times }, index) => {
    if (hours) return { kind: 'weekly', hours: { ...hours, timezone }, reason, labels };
    const [start = NaN, end = NaN] = (['from', 'to'] as const).map((key) => {
      const instant = parseTimestamp(times[key], timezone);
      if (instant !== undefined) return instant;
      const message = `"${times[key]}" is not a timestamp`;
      const fix = 'Write it like 2026-05-03T02:00:00Z. For weekly maintenance, add "days".';
      return report(['maintenance', index, key], { code: 'invalid_time', message, fix });
    });
    if (end <= start) {
      const message = 'the maintenance does not end after it begins';
      const fix = `Write a time after ${times.from}. A date alone means the start of that day.`;
      report(['maintenance', index, 'to'], { code: 'invalid_time', message, fix });
    }
    return { kind: 'once', span: { start, end }, reason, labels };
  });
}
