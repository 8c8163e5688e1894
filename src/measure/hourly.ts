import type { Hours } from '../ledger/hours';
import { HOUR, MINUTE } from '../model/time';
import type { Timeline } from '../model/timeline';
import { add } from './timeline-builder';

/** All groups together, for each of a number of hours. */
export interface Sums {
  readonly total: Float64Array;
  readonly bad: Float64Array;
  /** Above 0 for an hour with data. */
  readonly coveredSeconds: Float64Array;
}

/** Less than this may be only the afterglow of the previous hour's last sample. */
const LEAST_SEEN = 5 * MINUTE;

/** A timeline whose boundaries include every hour, as the ledger would keep it. */
export function hoursOf({ boundaries, groups, unit }: Timeline): Hours {
  const [start = 0, end = 0] = [boundaries[0], boundaries.at(-1)];
  const zeros = (): number[] => new Array<number>(Math.ceil((end - start) / HOUR)).fill(0);
  return groups.map((series) => {
    const [total, bad, coveredSeconds] = [zeros(), zeros(), zeros()];
    for (let i = 0; i < series.total.length; i++) {
      const hour = Math.floor(((boundaries[i] ?? 0) - start) / HOUR);
      add(total, hour, series.total[i] ?? 0);
      add(bad, hour, series.bad[i] ?? 0);
      add(coveredSeconds, hour, series.coveredSeconds[i] ?? 0);
    }
    // However finely this run happened to cut an hour, every run stores the same. Only the hour in
    // which scraping began is kept as a part.
    const began = coveredSeconds.findIndex((seconds) => seconds > 0);
    const whole = (seconds: number, i: number): number => {
      if (!total[i] && seconds < Math.min(LEAST_SEEN, end - start - i * HOUR)) return 0;
      return i === began ? seconds : HOUR;
    };
    return {
      group: series.group,
      from: start / HOUR,
      total,
      bad,
      seen: unit === 'slices' ? coveredSeconds : coveredSeconds.map(whole),
    };
  });
}

/** `first` is in hours since 1970. */
export function sumsOf(hours: Hours, first: number, count: number): Sums {
  const [total, bad, coveredSeconds] = [
    new Float64Array(count),
    new Float64Array(count),
    new Float64Array(count),
  ];
  for (const strip of hours) {
    const shift = strip.from - first;
    const end = Math.min(count, shift + strip.seen.length);
    for (let i = Math.max(0, shift); i < end; i++) {
      total[i] = (total[i] ?? 0) + (strip.total[i - shift] ?? 0);
      bad[i] = (bad[i] ?? 0) + (strip.bad[i - shift] ?? 0);
      coveredSeconds[i] = (coveredSeconds[i] ?? 0) + (strip.seen[i - shift] ?? 0);
    }
  }
  return { total, bad, coveredSeconds };
}
