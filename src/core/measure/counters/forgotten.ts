/**
 * An exporter that forgets idle series shows a lone 1 at each failure. Every reading of that series
 * is 1, and it never falls, so only its missing samples give it away.
 */
import { groupBy, unique } from '../../model/collections';
import { labelsKey } from '../../model/labels';
import { HOUR } from '../../model/time';
import { intervalsOf } from '../../model/timeline';
import { formatSelector } from '../../promql/selector';
import { labelsOf, markIrregular, type Process, sumsOf } from './process';
import { MANY_EVENTS } from './process-context';
import { cleanLabels, targetSelector } from './start-times';
import { auditTimes, fetchHourlyFigures, type PageData, type Sum } from './sums';

/** A series with this many samples in an hour was there nearly all the time, or would have fallen. */
const DENSE = 50;

const SAMPLES_IN_HOUR = {
  window: HOUR,
  each: ({ samples }: { samples: string }): string => `count_over_time(${samples})`,
};

/**
 * Marks the hours in which a small sum stood still, while one of its series had far fewer samples
 * than the rest of its process.
 */
export async function markForgottenSeries(
  data: PageData,
  processes: readonly Process[],
): Promise<void> {
  const indexes = data.auditIndexes;
  const stillHoursOf = ({ readings }: Sum): number[] =>
    indexes.filter((i, k) => {
      const value = readings[i] ?? 0;
      return value > 0 && value <= MANY_EVENTS && value === readings[indexes[k - 1] ?? -1];
    });
  const still = processes.flatMap((process) =>
    sumsOf(process).flatMap((one) => stillHoursOf(one).map((i) => ({ process, one, i }))),
  );
  const series = unique(still.map(({ one }) => one.labels));
  const fewest = await fetchHourlyFigures(data, { ...SAMPLES_IN_HOUR, series, aggregation: 'min' });
  const sparse = still.filter(({ one, i }) => (fewest.get(one)?.[i] ?? DENSE) < DENSE);

  const scrapesOf = await fetchScrapes(data, unique(sparse.map(({ process }) => process)));
  for (const { process, one, i } of sparse) {
    const scrapes = scrapesOf(process, i);
    const end = data.boundaries[i] ?? 0;
    // After a restart, a series is missing until its first event.
    if (process.restarts.some((time) => time > end - HOUR && time <= end)) continue;
    // In the hour before, the sum may have risen from nothing.
    if ((fewest.get(one)?.[i] ?? 0) < 0.8 * scrapes - 1) {
      markIrregular(process, { start: end - 2 * HOUR, end });
    }
  }
}

/** How often each process was scraped in each hour. Its start time tells that with one series. */
async function fetchScrapes(
  data: PageData,
  processes: readonly Process[],
): Promise<(process: Process, boundary: number) => number> {
  const { scan, boundaries } = data;
  const hours = intervalsOf(auditTimes(data));
  const metrics = unique(processes.flatMap(({ identity }) => identity.start?.metric ?? []));
  const others = labelsOf(processes.filter(({ identity }) => !identity.start));
  const [most, ...starts] = await Promise.all([
    fetchHourlyFigures(data, { ...SAMPLES_IN_HOUR, processes: others, aggregation: 'max' }),
    ...metrics.map((metric) =>
      scan.runner.evaluate(
        () => `count_over_time(${formatSelector(targetSelector(scan, metric))}[1h])`,
        hours,
      ),
    ),
  ]);
  const byStart = groupBy(starts.flat(), ({ labels }) => labelsKey(cleanLabels(scan, labels)));
  return (process, i) => {
    const { start } = process.identity;
    const counts = start
      ? (byStart.get(labelsKey(start.labels)) ?? []).map(
          ({ times, values }) => values[times.indexOf(boundaries[i] ?? 0)] ?? 0,
        )
      : sumsOf(process).map((one) => most.get(one)?.[i] ?? 0);
    return Math.max(0, ...counts);
  };
}
