import type { Hours } from '../ledger/hours';
import { HOUR, MINUTE } from '../model/time';
import type { Timeline } from '../model/timeline';
import { add } from './tally';

/** All groups together, for each of a number of hours. */
export interface Sums {
  readonly total: Float64Array;
  readonly bad: Float64Array;
  /** Above 0 for an hour with data. */
  readonly seen: Float64Array;
}

/** Less than this may be only the afterglow of the previous hour's last sample. */
const LEAST_SEEN = 5 * MINUTE;

/** A timeline whose cuts include every hour, as the ledger would keep it. */
export function hoursOf({ cuts, tracks, unit }: Timeline): Hours {
  const [start = 0, end = 0] = [cuts[0], cuts.at(-1)];
  const zeros = (): number[] => new Array<number>(Math.ceil((end - start) / HOUR)).fill(0);
  return tracks.map((track) => {
    const [total, bad, seen] = [zeros(), zeros(), zeros()];
    for (let i = 0; i < track.total.length; i++) {
      const hour = Math.floor(((cuts[i] ?? 0) - start) / HOUR);
      add(total, hour, track.total[i] ?? 0);
      add(bad, hour, track.bad[i] ?? 0);
      add(seen, hour, track.seen[i] ?? 0);
    }
    // However finely this run happened to cut an hour, every run stores the same. Only the hour in
    // which scraping began is kept as a part.
    const began = seen.findIndex((seconds) => seconds > 0);
    const whole = (seconds: number, i: number): number => {
      if (!total[i] && seconds < Math.min(LEAST_SEEN, end - start - i * HOUR)) return 0;
      return i === began ? seconds : HOUR;
    };
    return {
      group: track.group,
      from: start / HOUR,
      total,
      bad,
      seen: unit === 'slices' ? seen : seen.map(whole),
    };
  });
}

/** `first` is in hours since 1970. */
export function sumsOf(hours: Hours, first: number, count: number): Sums {
  const [total, bad, seen] = [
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
      seen[i] = (seen[i] ?? 0) + (strip.seen[i - shift] ?? 0);
    }
  }
  return { total, bad, seen };
}
