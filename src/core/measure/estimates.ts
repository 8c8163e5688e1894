/** PromQL that cannot be counted exactly is run as written, and its results are estimates. */
import { sum } from '../model/collections';
import { type EventsIndicator, type RatioIndicator, type Term, WINDOW } from '../model/indicator';
import { MINUTE, type Span } from '../model/time';
import {
  gridBoundaries,
  intervalAt,
  intervalsOf,
  sortedBoundaries,
  spanOf,
  type Timeline,
} from '../model/timeline';
import { type Prometheus, QueryError } from '../prometheus/api';
import { countQuery } from '../promql/build';
import { queriesOf, selectorsToProveData } from '../promql/liveness';
import { lacksNativeHistograms, NO_NATIVE_HISTOGRAMS } from '../promql/native';
import { addsUpOverTime, survivesBucketChanges } from '../promql/traits';
import { hasWindow, withWindow } from '../promql/window';
import { coarsened } from './coarsen';
import { fetchPresence, onlyWhilePresent } from './presence';
import type { QueryRunner } from './query-runner';
import { type Ask, notFinite, Unmeasurable } from './request';
import {
  add,
  createTimelineBuilder,
  finish,
  groupOfAnswer,
  markLastSeen,
  type TimelineBuilder,
} from './timeline-builder';

type Estimated = Pick<EventsIndicator, 'kind' | 'total' | 'bad'> | RatioIndicator;

/** `rate` needs two samples, so a shorter interval takes its share of this much. */
const SHORTEST_WINDOW = 5 * MINUTE;

const ADVICE = 'Run it over the same range in the Prometheus UI to see why.';

/** As in the recording rules of Sloth and Pyrra, for which such queries are written. */
const SHORT_STEP = 5 * MINUTE;

/**
 * Whether the query's value over a whole window is a better count than the sum over its parts. Not so
 * when it does not add up over time, or when a constant would fill in the time without data.
 */
export function holdsOverLongWindows(indicator: Estimated): boolean {
  return queriesOf(indicator).every(addsUpOverTime) && selectorsToProveData(indicator).length === 0;
}

/** Runs the PromQL over each interval, or in short steps if it does not add up over time. */
export async function estimate(runner: QueryRunner, ask: Ask<Estimated>): Promise<Timeline> {
  const { indicator, inTimeSlices } = ask;
  const needsSteps = !inTimeSlices && !queriesOf(indicator).every(addsUpOverTime);
  const steps = needsSteps ? gridBoundaries(spanOf(ask.boundaries), SHORT_STEP) : [];
  const boundaries = sortedBoundaries([...ask.boundaries, ...steps]);
  const [timeline, presence] = await Promise.all([
    evaluateIntervals(runner, { ...ask, boundaries }).catch(explainRefusal),
    fetchPresence(runner, indicator, intervalsOf(boundaries)),
  ]);
  return coarsened(presence ? onlyWhilePresent(timeline, presence) : timeline, ask.boundaries);
}

const BUCKETS_CHANGED = /^PromQL warning: .*custom buckets/;

/** The server warns when it drops a histogram whose buckets changed, even if the query allows for that. */
export function expectingBucketChanges(server: Prometheus, indicator: Estimated): Prometheus {
  if (!queriesOf(indicator).every(survivesBucketChanges)) return server;
  return {
    ...server,
    query: (query, time) => server.query(query, time, BUCKETS_CHANGED),
    queryRange: (query, range, step) => server.queryRange(query, range, step, BUCKETS_CHANGED),
  };
}

function explainRefusal(error: unknown): never {
  if (!(error instanceof QueryError && lacksNativeHistograms(error.message))) throw error;
  throw new Unmeasurable({ code: 'unsupported', message: NO_NATIVE_HISTOGRAMS });
}

async function evaluateIntervals(runner: QueryRunner, ask: Ask<Estimated>): Promise<Timeline> {
  const { indicator, boundaries, groupBy } = ask;
  const builder = createTimelineBuilder(boundaries, groupBy);
  if (indicator.kind === 'ratio') await addRatio(runner, builder, ask, indicator);
  else {
    const addColumn = (column: 'total' | 'bad'): Promise<void>[] =>
      indicator[column].map((term) =>
        addTerm(runner, builder, { ...ask, indicator: term }, column),
      );
    await Promise.all([...addColumn('total'), ...addColumn('bad')]);
    requireFinite(builder);
  }
  builder.notes.push(...runner.warnings());
  return finish(builder, indicator.kind === 'ratio' ? 'ratio' : 'estimates');
}

async function addTerm(
  runner: QueryRunner,
  builder: TimelineBuilder,
  ask: Ask<Term>,
  column: 'total' | 'bad',
): Promise<void> {
  const { indicator: term, groupBy, boundaries } = ask;
  const intervals = intervalsOf(boundaries);
  const labels = groupBy === 'series' ? [] : groupBy;
  const showsData = column === 'total' && !(term.kind === 'counter' && term.extra);
  const answer = await runner.evaluate(
    (length) => countQuery([term], labels, windowFor(length, ask)),
    intervals,
  );
  for (const series of answer) {
    const row = builder.rowOf(groupOfAnswer(series.labels, groupBy));
    series.times.forEach((time, point) => {
      const i = intervalAt(boundaries, time);
      const length = lengthOf(intervals[i]);
      const share = Math.min(1, length / windowFor(length, ask));
      add(row[column], i, (series.values[point] ?? NaN) * share);
      if (!showsData) return;
      row.coveredSeconds[i] = length;
      markLastSeen(row, time);
    });
  }
}

/** A share of no events is NaN, and means none. Any other such value is no count. */
function requireFinite({ rows }: TimelineBuilder): void {
  for (const { total, bad } of rows.values()) {
    total.forEach((events, i) => {
      if (events === 0 && Number.isNaN(bad[i])) bad[i] = 0;
      const odd = [events, bad[i] ?? 0].find((value) => !Number.isFinite(value));
      if (odd !== undefined) throw notFinite('A query', odd, ADVICE);
    });
  }
}

async function addRatio(
  runner: QueryRunner,
  builder: TimelineBuilder,
  ask: Ask<Estimated>,
  indicator: RatioIndicator,
): Promise<void> {
  const { boundaries, groupBy } = ask;
  const intervals = intervalsOf(boundaries);
  const answer = await runner.evaluate(
    (length) => withWindow(overWindow(indicator.query), windowFor(length, ask)),
    intervals,
  );
  for (const series of answer) {
    const row = builder.rowOf(groupOfAnswer(series.labels, groupBy));
    series.times.forEach((time, point) => {
      const [i, ratio] = [intervalAt(boundaries, time), series.values[point] ?? NaN];
      if (Math.abs(ratio) === Infinity) throw notFinite('The ratio query', ratio, ADVICE);
      const seconds = lengthOf(intervals[i]);
      row.coveredSeconds[i] = seconds;
      markLastSeen(row, time);
      // 0 / 0: the series are there, but nothing happened.
      if (Number.isNaN(ratio)) return;
      add(row.total, i, seconds);
      add(row.bad, i, seconds * (indicator.of === 'bad' ? ratio : 1 - ratio));
    });
  }
  const rows = [...builder.rows.values()];
  if (rows.length > 0 && rows.every(({ total }) => sum(total) === 0))
    throw notFinite('The ratio query', NaN, ADVICE);
}

/** A recorded ratio has no window of its own, so it is averaged over one. */
function overWindow(query: string): string {
  return hasWindow(query) ? query : `avg_over_time(((${query}) >= -Inf)[${WINDOW}:1m])`;
}

/**
 * A time slice is judged on its own span alone. Prometheus 2 also reads the point at the very start
 * of a range, which belongs to the slice before, so the window is a millisecond short.
 */
function windowFor(length: number, { inTimeSlices }: Ask<unknown>): number {
  return inTimeSlices ? length - 0.001 : Math.max(length, SHORTEST_WINDOW);
}

function lengthOf(interval: Span | undefined): number {
  return interval ? interval.end - interval.start : 0;
}
