import { formatDuration } from '../../model/duration';
import { labelsKey } from '../../model/labels';
import type { Note } from '../../model/note';
import { isPerPush } from '../../model/slo';
import { HOUR, MINUTE } from '../../model/time';
import { gridBoundaries, type GroupSeries, spanOf, type Timeline } from '../../model/timeline';
import { QueryError } from '../../prometheus/api';
import { livenessSelectors } from '../../promql/liveness';
import { formatSelector } from '../../promql/selector';
import type { Measure } from '../measure';
import type { Request } from '../request';

/** The ledger knows the time of a sample only to the hour. When the data is stale, this finds the minute. */
export async function withExactSilence(
  timeline: Timeline,
  request: Request,
  staleAfter: number,
  measure: Measure,
): Promise<Timeline | Note> {
  const { end } = spanOf(timeline.boundaries);
  const newest = timeline.groups.reduce((time, { lastSeen }) => Math.max(time, lastSeen ?? 0), 0);
  // The time of a push is exact already.
  if (newest === 0 || newest > end - staleAfter || isPerPush(request.indicator)) return timeline;

  const mayBeSlow = timeline.unit === 'estimates' && newest > end - staleAfter - HOUR;
  const hasSamples = mayBeSlow && (await isScraped(request, staleAfter, end));
  if (typeof hasSamples !== 'boolean') return hasSamples;
  if (hasSamples) {
    return withLastSeen(timeline, ({ lastSeen }) => (lastSeen === newest ? end : null));
  }
  const boundaries = gridBoundaries({ start: newest - HOUR, end: newest }, MINUTE);
  const closer = await measure({ ...request, boundaries, windowStarts: [] });
  if ('code' in closer) return closer.code === 'outside_retention' ? timeline : closer;
  const exact = new Map(closer.groups.map(({ group, lastSeen }) => [labelsKey(group), lastSeen]));
  return withLastSeen(timeline, ({ group }) => exact.get(labelsKey(group)) ?? null);
}

/** `rate` needs two samples, so a query can have no recent answer only because scrapes are rare. */
async function isScraped(
  { source, indicator }: Request,
  within: number,
  at: number,
): Promise<boolean | Note> {
  const queries = livenessSelectors(indicator).map(
    (selector) => `count(last_over_time(${formatSelector(selector)}[${formatDuration(within)}]))`,
  );
  try {
    const answers = await Promise.all(queries.map((query) => source.prometheus.query(query, at)));
    return answers.length > 0 && answers.every(({ series }) => series.length > 0);
  } catch (error) {
    if (error instanceof QueryError) return error.note;
    throw error;
  }
}

function withLastSeen(
  timeline: Timeline,
  better: (series: GroupSeries) => number | null,
): Timeline {
  const groups = timeline.groups.map((series) => ({
    ...series,
    lastSeen: better(series) ?? series.lastSeen,
  }));
  return { ...timeline, groups };
}
