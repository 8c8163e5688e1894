/** The time that an SLO's burn chart shows, as it is written in the page's address. */
import { parseTimestamp } from '../../../core/model/calendar';
import { parseDuration } from '../../../core/model/duration';
import { describeLabels } from '../../../core/model/labels';
import type { GatedResult } from '../../../core/model/result';
import { listOf } from '../../../core/model/text';
import { ceilTo, formatInstant, MINUTE, secondsOf } from '../../../core/model/time';
import type { ReportedIncident } from '../../report/types';
import { type Range, RANGES } from '../details';
import { sloPath, unknownParameters } from './layout';

export function parseRange(
  query: URLSearchParams,
  { period }: GatedResult,
): { range: Range; mistakes: string[] } {
  const [word, time] = [query.get('range') || 'auto', query.get('until')];
  const length = RANGES.find((one) => one === word);
  const until = parseTimestamp(time ?? '', period.timezone) ?? NaN;
  const isInPeriod = until > secondsOf(period.start) && until <= secondsOf(period.end);
  return {
    range: { length: length ?? 'auto', until: isInPeriod ? until : undefined },
    mistakes: [
      ...unknownParameters(query, ['group', 'range', 'until']),
      ...(length ? [] : [`"${word}" is not a range. They are ${listOf(RANGES)}.`]),
      ...(time && !isInPeriod
        ? [`until must be a time within the period, such as ${period.end}.`]
        : []),
    ],
  };
}

export function resultPath({ id, group }: GatedResult, { length, until }: Range): string {
  return sloPath(id, {
    group: describeLabels(group),
    range: length === 'auto' ? '' : length,
    until: until === undefined ? '' : formatInstant(until),
  });
}

/** The shortest range that has the incident in its middle, with calm time on both sides. */
export function rangeAround({ start, end }: ReportedIncident, { period }: GatedResult): Range {
  const lasted = secondsOf(end) - secondsOf(start);
  const length = RANGES.find((one) => (parseDuration(one) ?? 0) >= 2 * lasted) ?? '30d';
  const after = Math.max(0, (parseDuration(length) ?? 0) - lasted) / 2;
  const until = ceilTo(secondsOf(end) + after, 5 * MINUTE);
  return { length, until: until < secondsOf(period.end) ? until : undefined };
}
