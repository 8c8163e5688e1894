import { intervalAt, type Timeline } from '../model/timeline';
import { add } from './timeline-builder';

/** The same counts between fewer boundaries, all of which the timeline has. */
export function coarsened(timeline: Timeline, boundaries: readonly number[]): Timeline {
  if (boundaries.length === timeline.boundaries.length) return timeline;
  const targets = timeline.boundaries.slice(1).map((end) => intervalAt(boundaries, end));
  const summed = (values: readonly number[]): number[] => {
    const sums = boundaries.slice(1).map(() => 0);
    targets.forEach((target, i) => add(sums, target, values[i] ?? 0));
    return sums;
  };
  const groups = timeline.groups.map((series) => ({
    ...series,
    total: summed(series.total),
    bad: summed(series.bad),
    coveredSeconds: summed(series.coveredSeconds),
  }));
  return { ...timeline, boundaries, groups };
}
