/** For probes and other 0/1 gauges, each sample is one event. */
import { unique } from '../model/collections';
import type { Count } from '../model/history';
import type { EventsIndicator } from '../model/indicator';
import { intervalAt, intervalsOf, spanOf } from '../model/timeline';
import type { Series } from '../prometheus/api';
import { livenessSelectors, queriesOf } from '../promql/liveness';
import { withWindow } from '../promql/window';
import { removeOddValues } from './odd-gauge-values';
import type { QueryRunner } from './query-runner';
import { type Ask, notFinite } from './request';
import { fetchSampleWeights } from './thinning';
import {
  add,
  createTimelineBuilder,
  finish,
  groupOfAnswer,
  markLastSeen,
} from './timeline-builder';

/**
 * A range includes a sample at its very start on Prometheus 2, and not on 3. So each interval is read
 * with this many seconds before it, and the same seconds read alone are taken off again.
 */
const MARGIN = 1;

/** Counts terms of `count_over_time` and `sum_over_time`, with every sample in exactly one interval. */
export async function countGaugeSamples(
  runner: QueryRunner,
  { indicator, boundaries, groupBy }: Ask<EventsIndicator>,
): Promise<Count> {
  const builder = createTimelineBuilder(boundaries, groupBy);
  const intervals = intervalsOf(boundaries);
  const [first = 0] = boundaries;
  const beforeEach = intervalsOf([first - MARGIN, ...boundaries.slice(0, -1)]);

  async function addQuery(query: string): Promise<void> {
    const [withMargin, margin] = await Promise.all([
      runner.evaluate((length) => withWindow(query, length + MARGIN), intervals),
      runner.evaluate(() => withWindow(query, MARGIN), beforeEach),
    ]);
    for (const column of ['total', 'bad'] as const) {
      for (const { weight } of indicator[column].filter(
        (term) => 'query' in term && term.query === query,
      )) {
        for (const series of withMargin) addSeries(series, column, weight, 0);
        for (const series of margin) addSeries(series, column, -weight, MARGIN);
      }
    }
  }

  function addSeries(series: Series, column: 'total' | 'bad', weight: number, shift: number): void {
    const row = builder.rowOf(groupOfAnswer(series.labels, groupBy));
    series.times.forEach((time, point) => {
      const value = series.values[point] ?? NaN;
      if (!Number.isFinite(value)) throw notFinite('The gauge', value, 'It must be 0 or 1.');
      add(row[column], intervalAt(boundaries, time + shift), weight * value);
    });
  }

  const queries = unique(queriesOf(indicator));
  await Promise.all(queries.map(addQuery));
  for (const row of builder.rows.values()) {
    intervals.forEach(({ start, end }, i) => {
      if (!row.total[i]) return;
      row.coveredSeconds[i] = end - start;
      markLastSeen(row, end);
    });
  }
  const [findings, weightAt] = await Promise.all([
    removeOddValues(runner, { indicator, boundaries, groupBy }, builder),
    fetchSampleWeights(runner, livenessSelectors(indicator)[0], spanOf(boundaries)),
  ]);
  const weights = intervals.map(({ end }) => weightAt(end));
  for (const values of [...builder.rows.values()].flatMap(({ total, bad }) => [total, bad])) {
    weights.forEach((weight, i) => (values[i] = weight * (values[i] ?? 0)));
  }
  builder.notes.push(...runner.warnings());
  return { ...finish(builder, 'events'), findings };
}
