/** A query that falls back on a constant answers for a service that is gone. Its selectors do not. */
import { formatDuration } from '../model/duration';
import type { MeasurableIndicator } from '../model/indicator';
import { MINUTE, type Span } from '../model/time';
import type { GroupSeries, Timeline } from '../model/timeline';
import { selectorsToProveData } from '../promql/liveness';
import { formatSelector } from '../promql/selector';
import type { QueryRunner } from './query-runner';

/** The end of each interval in which some selector had a sample. */
type Presence = ReadonlySet<number>;

/** Prometheus takes a sample for current this long. */
const LOOKBACK = 5 * MINUTE;

/** Undefined for an indicator whose own answer shows whether there was data. */
export async function fetchPresence(
  runner: QueryRunner,
  indicator: MeasurableIndicator,
  intervals: readonly Span[],
): Promise<Presence | undefined> {
  const selectors = selectorsToProveData(indicator).map(formatSelector);
  if (selectors.length === 0) return undefined;
  const answer = await runner.evaluate((length) => {
    const range = formatDuration(Math.max(length, LOOKBACK));
    return selectors.map((series) => `count(count_over_time(${series}[${range}]))`).join(' or ');
  }, intervals);
  return new Set(answer.flatMap(({ times }) => times));
}

/**
 * Time without samples has no data, and no good events. Its bad events stay, since a query may count
 * absence as failure, unless there was never a sample: then the selector is wrong.
 */
export function onlyWhilePresent(timeline: Timeline, presence: Presence): Timeline {
  const ends = timeline.boundaries.slice(1);
  const isPresent = ends.map((end) => presence.has(end));
  const groups = timeline.groups.map((series): GroupSeries => {
    const kept = (value: number, i: number): number => (isPresent[i] || series.bad[i] ? value : 0);
    const coveredSeconds = series.coveredSeconds.map((seconds, i) => (isPresent[i] ? seconds : 0));
    const lastSeen = ends[coveredSeconds.findLastIndex((seconds) => seconds > 0)] ?? null;
    return { ...series, total: series.total.map(kept), coveredSeconds, lastSeen };
  });
  return { ...timeline, groups: presence.size === 0 ? [] : groups };
}
