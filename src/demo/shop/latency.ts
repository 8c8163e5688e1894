import type { Labels } from '../../model/labels';
import type { CounterSeries, NativeHistogramSeries } from '../series';
import { counter, type Flow, noise, part, type Target } from './traffic';

interface Timings {
  /** Sets these timings' noise apart from all others'. */
  readonly name: string;
  readonly requests: Flow;
  /** In seconds. */
  readonly median: (time: number) => number;
}

/** Latencies are log-logistic: a tight body and a long tail, with a mean a fifth above the median. */
const MEAN_OVER_MEDIAN = 1.2;

function fasterThan(bound: number, { name, requests, median }: Timings): Flow {
  const random = noise(`latency of ${name}`);
  return part(name, requests, (time) => {
    const ratio = (median(time) * (0.95 + 0.1 * random(time))) / bound;
    return 1 / (1 + ratio * ratio * ratio);
  });
}

export function classicHistogram(
  on: Target,
  metric: string,
  labels: Labels,
  timings: Timings & { readonly bounds: readonly number[] },
): CounterSeries[] {
  const { requests, median, bounds } = timings;
  const bucket = (le: string, events: Flow): CounterSeries =>
    counter(on, `${metric}_bucket`, { ...labels, le }, events);
  const seconds: Flow = (time, elapsed) =>
    requests(time, elapsed) * median(time) * MEAN_OVER_MEDIAN;
  return [
    ...bounds.map((bound) => bucket(String(bound), fasterThan(bound, timings))),
    bucket('+Inf', requests),
    counter(on, `${metric}_count`, labels, requests),
    counter(on, `${metric}_sum`, labels, seconds),
  ];
}

/** Buckets that end at 1/32 s, 1/16 s and so on up to 4 s. */
const FIRST_POWER = -5;
const NATIVE_BUCKETS = 8;

export function nativeHistogram(
  on: Target,
  metric: string,
  timings: Timings,
): NativeHistogramSeries {
  const upTo = Array.from({ length: NATIVE_BUCKETS }, (_, i) =>
    i === NATIVE_BUCKETS - 1 ? timings.requests : fasterThan(2 ** (FIRST_POWER + i), timings),
  );
  return {
    kind: 'native_histogram',
    metric,
    labels: on.labels,
    ...on.schedule,
    firstPower: FIRST_POWER,
    observations: (time, elapsed) =>
      upTo.map((flow) => flow(time, elapsed)).map((count, i, all) => count - (all[i - 1] ?? 0)),
  };
}
