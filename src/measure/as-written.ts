/**
 * An SLO's PromQL is reduced before it is measured, and the ledger keeps the counts under the reduced
 * form. Hours that an earlier release stored are under the PromQL as written, and are read from there.
 */
import type { Ledger, LedgerKey } from '../ledger/api';
import type { Hours } from '../ledger/hours';
import { entryOf, sum } from '../model/collections';
import { labelsKey } from '../model/labels';
import type { Note } from '../model/note';
import { floorTo, gapsBetween, HOUR, mergeSpans, type Span } from '../model/time';
import {
  gridBoundaries,
  intervalsOf,
  sortedBoundaries,
  spanOf,
  type Timeline,
} from '../model/timeline';
import { reduced } from '../promql/reduce';
import { coarsened } from './coarsen';
import { ledgerKey } from './ledger-key';
import { partsOf } from './methods';
import type { Request } from './request';
import { add, addSeries, createTimelineBuilder, finish, markLastSeen } from './timeline-builder';

const ESTIMATED_HISTORY: Note = {
  code: 'estimated_history',
  message:
    'The server no longer has the start of the period. The ledger does, but as estimates from before these queries were counted exactly.',
};

/** Measures the reduced request, and fills what the server has lost from the hours stored as written. */
export async function measureReduced(
  written: Request,
  ledger: Ledger | undefined,
  measure: (request: Request) => Promise<Timeline>,
): Promise<Timeline> {
  const request = { ...written, ...reduced(written.indicator, written.groupBy) };
  const span = spanOf(request.boundaries);
  const earlier = (ledger ? readEarlier(ledger, written, request) : []).filter(
    ({ from, total }) => (from + total.length) * HOUR > span.start && from * HOUR < span.end,
  );
  if (earlier.length === 0) return measure(request);

  const boundaries = sortedBoundaries([...request.boundaries, ...gridBoundaries(span, HOUR)]);
  const hourly = await measure({ ...request, boundaries });
  const wereSeconds = written.indicator.kind === 'ratio' && hourly.unit === 'events';
  return coarsened(withEarlier(hourly, earlier, wereSeconds), request.boundaries);
}

function readEarlier(ledger: Ledger, written: Request, request: Request): Hours {
  const keysOf = (whole: Request): LedgerKey[] =>
    partsOf(whole).flatMap((part) => ledgerKey(part) ?? []);
  const current = keysOf(request).map(({ counts }) => counts);
  return keysOf(written)
    .filter(({ counts }) => !current.includes(counts))
    .flatMap((key) => ledger.read(key));
}

/**
 * Only the hours before the timeline's first data are filled: the events of a later gap are credited
 * to the sample after it. A ratio was stored as seconds, which are taken at the mean traffic.
 */
function withEarlier(timeline: Timeline, earlier: Hours, wereSeconds: boolean): Timeline {
  const { boundaries, groups } = timeline;
  const intervals = intervalsOf(boundaries);
  const firstData = intervals.find((_, i) => groups.some((series) => series.coveredSeconds[i]));
  const lost = intervals.filter(({ end }) => !firstData || end <= floorTo(firstData.start, HOUR));

  const builder = createTimelineBuilder(boundaries, 'series');
  builder.notes.push(...timeline.notes);
  for (const series of groups) addSeries(builder, series);
  const measured = new Map(groups.map((series) => [labelsKey(series.group), series]));
  const filled = new Map<string, Span[]>();
  for (const { group, from, total, bad, seen } of earlier) {
    const own = measured.get(labelsKey(group));
    const pace = wereSeconds && own ? sum(own.total) / sum(own.coveredSeconds) || 1 : 1;
    lost.forEach((interval, i) => {
      const hour = Math.floor(interval.start / HOUR) - from;
      if (!seen[hour]) return;
      const [row, share] = [builder.rowOf(group), (interval.end - interval.start) / HOUR];
      add(row.total, i, pace * share * (total[hour] ?? 0));
      add(row.bad, i, pace * share * (bad[hour] ?? 0));
      row.coveredSeconds[i] = share * seen[hour];
      markLastSeen(row, interval.end);
      entryOf(filled, labelsKey(group), (): Span[] => []).push(interval);
    });
  }
  if (filled.size === 0) return timeline;

  const isExact = timeline.unit === 'events';
  if (isExact) builder.notes.push(ESTIMATED_HISTORY);
  const seconds = sum(mergeSpans([...filled.values()].flat()).map(({ start, end }) => end - start));
  const whole = finish(
    builder,
    isExact ? 'estimates' : timeline.unit,
    timeline.fromLedger + seconds,
  );
  const withGaps = whole.groups.map((series) => {
    const key = labelsKey(series.group);
    const spans = mergeSpans(filled.get(key) ?? []);
    const gaps = measured
      .get(key)
      ?.gaps?.flatMap((gap) => gapsBetween(spans, gap).map((rest) => ({ ...gap, ...rest })));
    return { ...measured.get(key), ...series, gaps };
  });
  return { ...timeline, ...whole, groups: withGaps };
}
