import { intervalAt } from '../../model/timeline';

/** The values of one series, in time order. Times are seconds, and may have a fraction. */
export interface Samples {
  readonly times: readonly number[];
  readonly values: readonly number[];
}

export const NO_SAMPLES: Samples = { times: [], values: [] };

/** Exporters that stamp their own samples spread one scrape over up to this many seconds. */
export const SAME_SCRAPE = 0.5;

export function firstTime({ times }: Samples): number {
  return times[0] ?? Infinity;
}

export function lastTime({ times }: Samples): number {
  return times.at(-1) ?? -Infinity;
}

/** The index of the last sample before `time`, or −1. */
export function indexBefore({ times }: Samples, time: number): number {
  return intervalAt(times, time);
}

export function timeBefore(samples: Samples, time: number): number {
  return samples.times[indexBefore(samples, time)] ?? -Infinity;
}

export function onlySamples(
  { times, values }: Samples,
  isKept: (time: number, value: number) => boolean,
): Samples {
  const kept = (_: number, i: number): boolean => isKept(times[i] ?? NaN, values[i] ?? NaN);
  return { times: times.filter(kept), values: values.filter(kept) };
}

/** Both in time order. Where both have a sample at one time, the higher value is the newer. */
export function mergeSamples(a: Samples, b: Samples): Samples {
  if (a.times.length === 0) return b;
  const times: number[] = [];
  const values: number[] = [];
  for (let i = 0, j = 0; i < a.times.length || j < b.times.length;) {
    const left = a.times[i] ?? Infinity;
    const right = b.times[j] ?? Infinity;
    const fromLeft = left <= right ? a.values[i++] : undefined;
    const fromRight = right <= left ? b.values[j++] : undefined;
    times.push(Math.min(left, right));
    values.push(Math.max(fromLeft ?? -Infinity, fromRight ?? -Infinity));
  }
  return { times, values };
}
