import { sum } from '../model/collections';
import { type EventsIndicator, type RatioIndicator, type Term, WINDOW } from '../model/indicator';
import { MINUTE, type Span } from '../model/time';
import { intervalAt, intervalsOf, type Timeline } from '../model/timeline';
import { countQuery } from '../promql/build';
import { hasWindow, withWindow } from '../promql/window';
import type { QueryRunner } from './query-runner';
import { type Ask, notFinite } from './request';
import {
  add,
  createTimelineBuilder,
  finish,
  groupOfAnswer,
  markLastSeen,
  type TimelineBuilder,
} from './timeline-builder';

type Estimated = Pick<EventsIndicator, 'kind' | 'total' | 'bad'> | RatioIndicator;

/** `rate` needs two samples, so a shorter slice takes its share of this much. */
const SHORTEST_WINDOW = 5 * MINUTE;

const ADVICE = 'Run it over the same range in the Prometheus UI to see why.';

/** Runs a user's PromQL over each slice. */
export async function estimate(runner: QueryRunner, ask: Ask<Estimated>): Promise<Timeline> {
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
  builder.notes.push(...runner.doubts());
  return finish(builder, indicator.kind === 'ratio' ? 'ratio' : 'estimates');
}

async function addTerm(
  runner: QueryRunner,
  builder: TimelineBuilder,
  ask: Ask<Term>,
  column: 'total' | 'bad',
): Promise<void> {
  const { indicator: term, groupBy, boundaries } = ask;
  const slices = intervalsOf(boundaries);
  const labels = groupBy === 'series' ? [] : groupBy;
  const showsLife = column === 'total' && !(term.kind === 'counter' && term.extra);
  const answer = await runner.evaluate(
    (length) => countQuery([term], labels, windowFor(length, ask)),
    slices,
  );
  for (const series of answer) {
    const row = builder.rowOf(groupOfAnswer(series.labels, groupBy));
    series.times.forEach((time, point) => {
      const i = intervalAt(boundaries, time);
      const length = lengthOf(slices[i]);
      const share = Math.min(1, length / windowFor(length, ask));
      add(row[column], i, (series.values[point] ?? NaN) * share);
      if (!showsLife) return;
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
  const slices = intervalsOf(boundaries);
  const answer = await runner.evaluate(
    (length) => withWindow(overWindow(indicator.query), windowFor(length, ask)),
    slices,
  );
  for (const series of answer) {
    const row = builder.rowOf(groupOfAnswer(series.labels, groupBy));
    series.times.forEach((time, point) => {
      const [i, ratio] = [intervalAt(boundaries, time), series.values[point] ?? NaN];
      if (Math.abs(ratio) === Infinity) throw notFinite('The ratio query', ratio, ADVICE);
      const seconds = lengthOf(slices[i]);
      row.coveredSeconds[i] = seconds;
      markLastSeen(row, time);
      // Nought over nought: the series are there, but nothing happened.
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

function lengthOf(slice: Span | undefined): number {
  return slice ? slice.end - slice.start : 0;
}
