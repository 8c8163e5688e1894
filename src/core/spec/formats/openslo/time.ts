import * as z from 'zod';
import {
  choice,
  flag,
  parsed,
  parsePositiveDuration,
  text,
  wholeNumber,
} from '../../../document/fields';
import type { Place } from '../../../document/place';
import { parseTimestamp } from '../../../model/calendar';
import type { Parsed } from '../../../model/diagnostic';
import { formatDuration } from '../../../model/duration';
import { nominalLength } from '../../../model/period';
import type { CalendarPeriod, Period } from '../../../model/slo';
import { DAY, HOUR, MINUTE } from '../../../model/time';
import { parseWindow, timezone } from '../../values';
import { type ImportedSlo, UNKNOWN_PERIOD, unsupported } from '../imported';

type Unit = CalendarPeriod['unit'];

/** A length of time as written. Only days and longer units can follow the calendar. */
interface Length {
  readonly seconds: number;
  readonly steps?: { readonly unit: Unit; readonly count: number };
}

const UNITS = { d: 'day', w: 'week', M: 'month', Q: 'quarter', Y: 'year' } as const;

function lengthOf(unit: Unit | 'second' | 'minute' | 'hour', count: number): Length {
  if (unit === 'second' || unit === 'minute' || unit === 'hour') {
    const seconds = count * { second: 1, minute: MINUTE, hour: HOUR }[unit];
    return seconds % DAY === 0 ? lengthOf('day', seconds / DAY) : { seconds };
  }
  const seconds = count * nominalLength({ kind: 'calendar', unit, timezone: 'UTC' });
  return { seconds, steps: { unit, count } };
}

/** Letter case matters in OpenSLO: `1m` is a minute and `1M` a month. */
function parseLength(input: string): Parsed<Length> {
  const [, count, letter] = /^\s*([1-9]\d*)([dwMQY])\s*$/.exec(input) ?? [];
  if (letter) return { value: lengthOf(UNITS[letter as keyof typeof UNITS], Number(count)) };
  const seconds = parsePositiveDuration(input);
  return 'problem' in seconds ? seconds : { value: lengthOf('second', seconds.value) };
}

/** A bare number is minutes. */
function parseSeconds(input: string, shortest: number): Parsed<number> {
  if (shortest === 0 && /^0[a-z]?$/i.test(input)) return { value: 0 };
  const length = parseLength(/^\d+$/.test(input) ? `${input}m` : input);
  return 'problem' in length ? length : parseWindow(formatDuration(length.value.seconds), shortest);
}

/** A lookback window or a slice. */
export const window = parsed((input) => parseSeconds(input, MINUTE), 'invalid_duration');
export const delay = parsed((input) => parseSeconds(input, 0), 'invalid_duration');

const alignment = {
  isRolling: flag.optional(),
  calendar: z.object({ startTime: text, timeZone: timezone }).optional(),
};
const v1Window = z.object({ duration: parsed(parseLength, 'invalid_duration'), ...alignment });
const v1alphaWindow = z
  .object({
    unit: choice(['second', 'minute', 'hour', 'day', 'week', 'month', 'quarter', 'year']),
    count: wholeNumber,
    ...alignment,
  })
  .transform(({ unit, count, ...rest }) => ({ duration: lengthOf(unit, count), ...rest }));

/** Valid OpenSLO that cannot be a budget period also gives an indicator, which is `unsupported`. */
type TimeWindow = Partial<ImportedSlo>;

const KEYS = ['timeWindow', 'timeWindows'];

/**
 * OpenSLO has the time window under `spec`, but people also write it under an objective. There it
 * gets a warning, and is that objective's period unless the SLO has one of its own.
 */
export function readMisplacedWindow(
  objective: Place,
  spec: Place,
  fallback: Period,
): TimeWindow | undefined {
  const key = KEYS.find((one) => objective.has(one));
  if (key === undefined) return undefined;
  const place = objective.at(key);
  const isOverruled = KEYS.some((one) => spec.has(one));
  const effect = isOverruled ? 'the one under "spec" applies' : 'other tools ignore it here';
  const message = `"${key}" does not belong under an objective, and ${effect}`;
  const fix = isOverruled ? 'Remove it, or write an SLO for each period.' : 'Move it under "spec".';
  place.warn({ code: 'misplaced_key', message, fix, onKey: true });
  if (isOverruled) return undefined;
  const window = readTimeWindow(objective.apart(), fallback);
  return window ?? refused(place, 'its time window is not valid', fix);
}

function refused(place: Place, reason: string, fix = ''): TimeWindow {
  return { ...unsupported(place, reason, fix), groupBy: [], period: UNKNOWN_PERIOD };
}

export function readTimeWindow(spec: Place, fallback: Period): TimeWindow | undefined {
  const [place, extra] = KEYS.flatMap((key) => spec.items(key));
  if (place === undefined) return { period: fallback };
  if (extra !== undefined) {
    const fix = 'Write another SLO for the second one.';
    return extra.report({ code: 'conflict', message: 'an SLO has only one time window', fix });
  }
  const isAlpha = place.has('unit');
  const shape = isAlpha ? place.read(v1alphaWindow) : place.read(v1Window);
  if (shape === undefined) return undefined;
  const { duration, calendar, isRolling } = shape;
  if (calendar && isRolling) {
    const [message, fix] = ['a rolling window has no calendar', 'Remove one of the two.'];
    return place.at('isRolling').report({ code: 'conflict', message, fix });
  }
  const { seconds, steps } = duration;
  const [at, length] = [place.at(isAlpha ? 'count' : 'duration'), formatDuration(seconds)];
  if (calendar && !steps) {
    const fix = 'Choose another length. Letter case matters: 1m is a minute and 1M a month.';
    return refused(at, `a calendar period is whole days, and ${length} is not`, fix);
  }
  const checked = parseWindow(length, HOUR);
  if ('problem' in checked)
    return refused(at, `a budget period cannot be ${length}`, checked.problem.fix);
  if (!calendar || !steps) {
    return { period: { kind: 'rolling', length: seconds, timezone: fallback.timezone } };
  }

  const start = parseTimestamp(calendar.startTime, calendar.timeZone);
  if (start === undefined) {
    const message = `"${calendar.startTime}" is not a date and time`;
    const fix = 'Write it like 2026-01-01 00:00:00.';
    return place.at('calendar', 'startTime').report({ code: 'invalid_value', message, fix });
  }
  const anchor = { start, count: steps.count };
  return { period: { kind: 'calendar', unit: steps.unit, timezone: calendar.timeZone, anchor } };
}
