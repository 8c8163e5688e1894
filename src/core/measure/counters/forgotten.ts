/**
 * An exporter that forgets idle series shows a lone 1 at each failure. Every reading of that series
 * is 1, and it never falls, so only its missing samples give it away.
 */
import { unique } from '../../model/collections';
import { HOUR } from '../../model/time';
import { labelsOf, markIrregular, type Process, sumsOf } from './process';
import { MANY_EVENTS } from './process-context';
import {
  fetchReadings,
  type PageData,
  type Readings,
  type ReadingsQuery,
  type Sum,
  sumFor,
} from './sums';

/** A series with this many samples in an hour was there nearly all the time, or would have fallen. */
const DENSE = 50;

/**
 * Marks the hours in which a small sum stood still, while one of its series had far fewer samples
 * than the rest of its process. `indexes` are those of the page's full hours and its end.
 */
export async function markForgottenSeries(
  data: PageData,
  processes: readonly Process[],
  indexes: readonly number[],
): Promise<void> {
  const stillHoursOf = ({ readings }: Sum): number[] =>
    indexes.filter((i, k) => {
      const value = readings[i] ?? 0;
      return value > 0 && value <= MANY_EVENTS && value === readings[indexes[k - 1] ?? -1];
    });
  const still = processes.flatMap((process) =>
    sumsOf(process).flatMap((one) => stillHoursOf(one).map((i) => ({ process, one, i }))),
  );
  const series = unique(still.map(({ one }) => one.labels));
  const fewest = await fetchSampleCounts(data, indexes, { series, aggregation: 'min' });
  const sparse = still.filter(({ one, i }) => (fewest.get(one)?.[i] ?? DENSE) < DENSE);

  const suspects = labelsOf(sparse.map(({ process }) => process));
  const most = await fetchSampleCounts(data, indexes, { processes: suspects, aggregation: 'max' });
  for (const { process, one, i } of sparse) {
    const scrapes = Math.max(...sumsOf(process).map((other) => most.get(other)?.[i] ?? 0));
    const end = data.boundaries[i] ?? 0;
    // In the hour before, the sum may have risen from nothing.
    if ((fewest.get(one)?.[i] ?? 0) < 0.8 * scrapes - 1) {
      markIrregular(process, { start: end - 2 * HOUR, end });
    }
  }
}

async function fetchSampleCounts(
  data: PageData,
  indexes: readonly number[],
  query: Pick<ReadingsQuery, 'series' | 'processes' | 'aggregation'>,
): Promise<Map<Sum, Readings>> {
  const counts = await fetchReadings(data, {
    ...query,
    times: indexes.slice(1).map((i) => data.boundaries[i] ?? 0),
    window: HOUR,
    each: ({ samples }): string => `count_over_time(${samples})`,
  });
  return new Map(counts.map(({ of, labels, readings }) => [sumFor(data, of, labels), readings]));
}
