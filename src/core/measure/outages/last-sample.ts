import { labelsKey } from '../../model/labels';
import { isPerPush } from '../../model/slo';
import { HOUR, lastSpan, MINUTE, type Span } from '../../model/time';
import { gridBoundaries, type GroupSeries, spanOf, type Timeline } from '../../model/timeline';
import { livenessSelectors } from '../../promql/liveness';
import type { Measure } from '../measure';
import { createQueryRunner, seriesCount } from '../query-runner';
import type { Request } from '../request';
import { ignoreOutsideRetention } from '../retention';

/** The ledger knows the time of a sample only to the hour. When the data is stale, this finds the minute. */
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
  if (mayBeSlow && (await isScraped(request, lastSpan(staleAfter, end)))) {
    return withLastSeen(timeline, ({ lastSeen }) => (lastSeen === newest ? end : null));
  }
  const boundaries = gridBoundaries(lastSpan(HOUR, newest), MINUTE);
  const lastHour = { ...request, boundaries, windowStarts: [] };
  const closer = await measure(lastHour).catch(ignoreOutsideRetention);
  const exact = new Map(closer?.groups.map(({ group, lastSeen }) => [labelsKey(group), lastSeen]));
  return withLastSeen(timeline, ({ group }) => exact.get(labelsKey(group)) ?? null);
}

/** `rate` needs two samples, so a query can have no recent answer only because scrapes are rare. */
async function isScraped({ source, indicator }: Request, span: Span): Promise<boolean> {
  const answers = await createQueryRunner(source, { at: span.end }).fetchEach(
    livenessSelectors(indicator).map((selector) => ({ selector, span, expression: seriesCount })),
  );
  return answers.length > 0 && answers.every((series) => series.length > 0);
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
