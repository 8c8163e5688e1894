import type { Labels } from '../../src/core/model/labels';
import { DAY, HOUR, type Span } from '../../src/core/model/time';
import {
  type CounterSeries,
  type GaugeSeries,
  type Schedule,
  scrapesOf,
  type SyntheticSeries,
} from '../../src/features/demo/series';

export type { SyntheticSeries };

/** The instant that tests evaluate at: a Wednesday, 12:00 UTC. */
export const AT = Date.parse('2026-05-20T12:00:00Z') / 1000;

/** Off the minute, as real scrapes are, and running past `AT` so that later samples exist. */
const USUAL_SCHEDULE: Schedule = { from: AT - 31 * DAY, to: AT + HOUR, interval: 60, phase: 11 };

type Options<Series> = Partial<Omit<Series, 'kind' | 'metric' | 'labels'>>;

/** A number in place of `events` is the same count at every scrape. */
export function counter(
  metric: string,
  labels: Labels,
  options: Omit<Options<CounterSeries>, 'events'> & { events: CounterSeries['events'] | number },
): CounterSeries {
  const { events } = options;
  const perScrape = typeof events === 'number' ? () => events : events;
  return { kind: 'counter', metric, labels, ...USUAL_SCHEDULE, ...options, events: perScrape };
}

export function gauge(
  metric: string,
  labels: Labels,
  options: Options<GaugeSeries> & Pick<GaugeSeries, 'value'>,
): GaugeSeries {
  return { kind: 'gauge', metric, labels, ...USUAL_SCHEDULE, ...options };
}

/** The events that really happened in a span, summed over the series. */
export function truth(series: SyntheticSeries | readonly SyntheticSeries[], span: Span): number {
  let count = 0;
  for (const one of [series].flat()) {
    for (const { time, events } of scrapesOf(one)) {
      if (time > span.start && time <= span.end) count += events;
    }
  }
  return count;
}

/** The span of this length that ends at `end`. */
export function last(length: number, end = AT): Span {
  return { start: end - length, end };
}
