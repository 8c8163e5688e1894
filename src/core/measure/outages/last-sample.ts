import { formatDuration } from '../../model/duration';
import { labelsKey } from '../../model/labels';
import { isPerPush } from '../../model/slo';
import { HOUR, MINUTE } from '../../model/time';
import { gridBoundaries, type GroupSeries, spanOf, type Timeline } from '../../model/timeline';
import { QueryError } from '../../prometheus/api';
import { livenessSelectors } from '../../promql/liveness';
import { formatSelector } from '../../promql/selector';
import type { Measure } from '../measure';
import type { Request } from '../request';

/** An old sample's time is known to the hour. When all groups fell silent, this finds the minute. */
export async function withExactSilence(
  timeline: Timeline,
  request: Request,
  staleAfter: number,
  measure: Measure,
): Promise<Timeline> {
  const { end } = spanOf(timeline.boundaries);
  const newest = timeline.groups.reduce((time, { lastSeen }) => Math.max(time, lastSeen ?? 0), 0);
  // The time of a push is exact already.
  if (newest === 0 || newest > end - staleAfter || isPerPush(request.indicator)) return timeline;

  const mayBeSlow = timeline.unit === 'estimates' && newest > end - staleAfter - HOUR;
  if (mayBeSlow && (await isScraped(request, staleAfter, end))) {
    return withLastSeen(timeline, ({ lastSeen }) => (lastSeen === newest ? end : null));
  }
  const boundaries = gridBoundaries({ start: newest - HOUR, end: newest }, MINUTE);
  const closer = await measure({ ...request, boundaries, windowStarts: [] });
  if ('code' in closer) return timeline;
  const exact = new Map(closer.groups.map(({ group, lastSeen }) => [labelsKey(group), lastSeen]));
  return withLastSeen(timeline, ({ group }) => exact.get(labelsKey(group)) ?? null);
}

/** `rate` needs two samples, so a query can have no recent answer only because scrapes are rare. */
async function isScraped(
  { source, indicator }: Request,
  within: number,
  at: number,
): Promise<boolean> {
  const queries = livenessSelectors(indicator).map(
    (selector) => `count(last_over_time(${formatSelector(selector)}[${formatDuration(within)}]))`,
  );
  try {
    const answers = await Promise.all(queries.map((query) => source.prometheus.query(query, at)));
    return answers.length > 0 && answers.every(({ series }) => series.length > 0);
  } catch (error) {
    if (error instanceof QueryError) return false;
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
