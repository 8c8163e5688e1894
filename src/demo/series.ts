import type { Labels } from '../model/labels';

/** When a series is scraped: at `from + phase`, then every `interval` seconds up to `to`. */
export interface Schedule {
  readonly from: number;
  readonly to: number;
  readonly interval: number;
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
  readonly events: (time: number) => number;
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

export type SyntheticSeries = CounterSeries | GaugeSeries;

export interface Scrape {
  readonly time: number;
  /** What really happened since the previous scrape, whether or not this one saw it. */
  readonly events: number;
  /** The stored sample, or null when there is none. */
  readonly value: number | null;
}

export function* scrapesOf(series: SyntheticSeries): Generator<Scrape, void> {
  const { from, to, interval, phase = 0, gaps = [] } = series;
  const read = series.kind === 'counter' ? counterReader(series) : gaugeReader(series);
  for (let time = from + phase; time <= to; time += interval) {
    const scrape = read(time);
    const failed = gaps.some(([start, end]) => time >= start && time < end);
    yield failed ? { ...scrape, value: null } : scrape;
  }
}

function gaugeReader(series: GaugeSeries): (time: number) => Scrape {
  return (time) => ({ time, events: 0, value: series.value(time) });
}

/** Keeps ten additions of 0.1 from falling just short of one event. */
const ROUNDING_SLACK = 1e-9;

function counterReader(series: CounterSeries): (time: number) => Scrape {
  let value = series.initial ?? 0;
  let fraction = ROUNDING_SLACK;
  let previous = -Infinity;
  return (time) => {
    if (series.restarts?.some((restart) => restart > previous && restart <= time)) value = 0;
    previous = time;
    fraction += series.events(time);
    const events = Math.floor(fraction);
    fraction -= events;
    value += events;
    return { time, events, value: series.lazy && value === 0 ? null : value };
  };
}
