import { sum } from '../model/collections';
import { labelsKey } from '../model/labels';
import { HOUR, type Span } from '../model/time';
import { type GroupSeries, sortedBoundaries, spanOf, type Timeline } from '../model/timeline';
import { coarsened } from './coarsen';
import { isTooExpensive } from './query-runner';
import type { Grouping } from './request';
import { addSeries, createTimelineBuilder, finish, type Row } from './timeline-builder';

/** The user's PromQL over each interval. */
type RunAsWritten = (boundaries: readonly number[]) => Promise<Timeline>;

/** How far extrapolation alone can put a window above the sum of its intervals. */
const MOST_STRETCH = 1.02;

/**
 * Adding up `increase()` over intervals loses what happens between two intervals' samples: a job that
 * runs at midnight vanishes. So the intervals give only the shape, and each window's sum is set to what
 * the query says of the whole window.
 */
export async function calibrated(
  timeline: Timeline,
  starts: readonly number[],
  groupBy: Grouping,
  run: RunAsWritten,
): Promise<Timeline> {
  const { boundaries, unit } = timeline;
  const { end } = spanOf(boundaries);
  const newestFirst = sortedBoundaries(starts)
    .filter((start) => start < end)
    .reverse();
  const windows = await Promise.all(newestFirst.map((start) => runInPieces(run, { start, end })));

  const builder = createTimelineBuilder(boundaries, groupBy);
  builder.notes.push(...timeline.notes, ...windows.flatMap((window) => window.notes));
  for (const series of timeline.groups) addSeries(builder, series);
  let settledFrom = boundaries.length - 1;
  for (const window of windows) {
    const part = { first: boundaries.indexOf(spanOf(window.boundaries).start), last: settledFrom };
    const wholes = new Map(window.groups.map((series) => [labelsKey(series.group), series]));
    for (const { group } of window.groups) builder.rowOf(group);
    for (const [key, row] of builder.rows) setWindow(row, part, wholes.get(key), unit);
    settledFrom = part.first;
  }
  return finish(builder, unit, timeline.fromLedger);
}

/** The intervals from `first` up to `last`, which a window adds to the next shorter one. */
interface IndexRange {
  readonly first: number;
  readonly last: number;
}

function setWindow(
  row: Row,
  part: IndexRange,
  whole: GroupSeries | undefined,
  unit: Timeline['unit'],
): void {
  const [total = 0, bad = 0] = [whole?.total[0], whole?.bad[0]];
  if (total === 0 && bad === 0) return;
  if (unit !== 'ratio') setSum(row.total, part, total, row.coveredSeconds);
  // A ratio's total stays the seconds that had one.
  setSum(
    row.bad,
    part,
    unit === 'ratio' ? (bad / total) * sum(row.total.slice(part.first)) : bad,
    row.total,
  );
}

/**
 * Changes the values from `first` up to `last`, so that all from `first` on add up to `wanted`. A small
 * difference comes from extrapolation, and is shared out in proportion to the values. A larger one is
 * events that fell between intervals, at an unknown time, and is shared out by `fallback`. In proportion
 * to the values, it could all land in one outage during maintenance, and so not be counted.
 */
function setSum(
  values: number[],
  { first, last }: IndexRange,
  wanted: number,
  fallback: readonly number[],
): void {
  const own = wanted - sum(values.slice(last));
  const [shape = [], evenly = []] = [values, fallback].map((all) =>
    all.slice(first, last).map(Math.abs),
  );
  const stretched = sum(shape) > 0 ? Math.min(own, sum(shape) * MOST_STRETCH) : 0;
  const lost = sharedOut(own - stretched, evenly);
  sharedOut(stretched, shape).forEach((value, i) => (values[first + i] = value + (lost[i] ?? 0)));
}

function sharedOut(amount: number, weights: readonly number[]): number[] {
  const whole = sum(weights);
  return weights.map((weight) => amount * (whole > 0 ? weight / whole : 1 / weights.length));
}

/** A window that the server refuses is asked for in as few pieces as it accepts, which lose the least. */
async function runInPieces(run: RunAsWritten, { start, end }: Span, pieces = 1): Promise<Timeline> {
  const length = Math.ceil((end - start) / pieces);
  const starts = Array.from({ length: pieces }, (_, i) => start + i * length);
  try {
    return coarsened(await run([...starts, end]), [start, end]);
  } catch (error) {
    if (!isTooExpensive(error) || length <= HOUR) throw error;
    return runInPieces(run, { start, end }, 2 * pieces);
  }
}
