import type { Series } from '../prometheus/api';

/** The series with only the points that pass the test. */
export function onlyPoints(
  { labels, times, values }: Series,
  isKept: (time: number, value: number) => boolean,
): Series {
  const kept = (_: number, i: number): boolean => isKept(times[i] ?? NaN, values[i] ?? NaN);
  return { labels, times: times.filter(kept), values: values.filter(kept) };
}
