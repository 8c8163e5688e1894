// Synthetic series with known event counts, for the demo, the tests and the benchmarks.
import { sum } from '../../core/model/collections';
import type { Labels } from '../../core/model/labels';

/** When a series is scraped: at `from + phase`, then every `interval` seconds up to `to`. */
export interface Schedule {
  readonly from: number;
  readonly to: number;
  /** A function gives the seconds from the scrape at `time` to the next. */
  readonly interval: number | ((time: number) => number);
  readonly phase?: number;
  /** Scrapes fail from the first time up to the second, while the process keeps counting. */
  readonly gaps?: readonly (readonly [start: number, end: number])[];
}

interface SeriesBase extends Schedule {
  readonly metric: string;
  readonly labels: Labels;
}

export interface CounterSeries extends SeriesBase {
  readonly kind: 'counter';
  /** Events since the previous scrape, as seen by the scrape at `time`. Fractions carry over. */
  readonly events: (time: number, elapsed: number) => number;
  /** What the counter held before the first scrape. These are not events of the history. */
  readonly initial?: number;
  /** The series is exposed only once it is above zero, as client libraries do it. */
  readonly lazy?: boolean;
  /** When the process restarts and the counter returns to zero. */
  readonly restarts?: readonly number[];
}

export interface GaugeSeries extends SeriesBase {
  readonly kind: 'gauge';
  /** With null, that scrape has no sample. */
  readonly value: (time: number) => number | null;
}

export interface NativeHistogramSeries extends SeriesBase {
  readonly kind: 'native_histogram';
  /** The first bucket ends at 2 to this power, and each further one at twice the last. */
  readonly firstPower: number;
  /** Custom buckets end at these bounds instead. Only Prometheus 3 stores them. */
  readonly bounds?: readonly number[];
  /** Whole observations since the previous scrape, for each bucket. */
  readonly observations: (time: number, elapsed: number) => readonly number[];
}

export type SyntheticSeries = CounterSeries | GaugeSeries | NativeHistogramSeries;

export interface Scrape {
  readonly time: number;
  /** What really happened since the previous scrape, whether or not this one saw it. */
  readonly events: number;
  /** The stored sample, or null when there is none. For a native histogram, its count. */
  readonly value: number | null;
  readonly buckets?: readonly number[];
}

type Reader = (time: number, elapsed: number) => Scrape;

export function* scrapesOf(series: SyntheticSeries): Generator<Scrape, void> {
  const { from, to, interval, phase = 0, gaps = [] } = series;
  const intervalAt = typeof interval === 'number' ? (): number => interval : interval;
  const read = readerOf(series);
  for (let time = from + phase, elapsed = intervalAt(time); time <= to; time += elapsed) {
    const scrape = read(time, elapsed);
    const failed = gaps.some(([start, end]) => time >= start && time < end);
    yield failed ? { ...scrape, value: null } : scrape;
    elapsed = intervalAt(time);
  }
}

function readerOf(series: SyntheticSeries): Reader {
  if (series.kind === 'gauge') return (time) => ({ time, events: 0, value: series.value(time) });
  return series.kind === 'counter' ? counterReader(series) : histogramReader(series);
}

/** Keeps ten additions of 0.1 from falling just short of one event. */
const ROUNDING_SLACK = 1e-9;

function counterReader(series: CounterSeries): Reader {
  let value = series.initial ?? 0;
  let fraction = ROUNDING_SLACK;
  return (time, elapsed) => {
    if (series.restarts?.some((restart) => restart > time - elapsed && restart <= time)) value = 0;
    fraction += series.events(time, elapsed);
    const events = Math.floor(fraction);
    fraction -= events;
    value += events;
    return { time, events, value: series.lazy && value === 0 ? null : value };
  };
}

function histogramReader(series: NativeHistogramSeries): Reader {
  let buckets: readonly number[] = [];
  return (time, elapsed) => {
    const observed = series.observations(time, elapsed);
    buckets = observed.map((count, i) => count + (buckets[i] ?? 0));
    return { time, events: sum(observed), value: sum(buckets), buckets };
  };
}
