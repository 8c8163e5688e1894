import { HOUR } from '../../model/time';
import { type Counter, seamsOf } from './counter';
import { type Look, lookAtHour } from './looks';
import { firstTime, hourOf, type Samples, timeAfter, timeBefore } from './samples';
import type { Scan } from './scan';

/** A counter's first sample ever, or its first after more than an hour without one. */
export interface Arrival {
  readonly counter: Counter;
  readonly time: number;
  /** Its previous sample. A birth has none. */
  readonly left?: number;
}

/** Exporters that stamp their own samples spread one scrape over a moment. */
const SAME_SCRAPE = 0.5;

export function arrivalsOf({ registry, span }: Scan): Arrival[] {
  const arrivals: Arrival[] = [];
  for (const counter of registry.counters.values()) {
    const { times } = counter.samples;
    const born = firstTime(counter.samples);
    if (times.length > 0 && born > span.start + HOUR) arrivals.push({ counter, time: born });
    for (let i = 1; i < times.length; i++) {
      const left = times[i - 1] ?? 0;
      const time = times[i] ?? 0;
      const wasAway = time - left > HOUR && hourOf(left).end < hourOf(time).start;
      if (wasAway && time > span.start + HOUR) arrivals.push({ counter, time, left });
    }
  }
  return arrivals;
}

/** The raw samples that it takes to judge each arrival, beyond what readings already show. */
export function arrivalLooks(scan: Scan): Look[] {
  const arrivals = arrivalsOf(scan).flatMap((arrival): Look[] => {
    const { counter, time, left } = arrival;
    const isPlain = someSibling(counter, (samples) => spans(samples, time));
    if (!isPlain) return [lookAtHour(scan, counter.target, time)];
    // A counter that comes back may have been reset while it was away.
    return left === undefined ? [] : [lookAtHour(scan, counter, time)];
  });
  const seams = [...scan.registry.counters.values()].flatMap((counter) =>
    seamsOf(counter).map((time) => lookAtHour(scan, counter, time)),
  );
  return [...arrivals, ...seams];
}

export function someSibling(counter: Counter, test: (samples: Samples) => boolean): boolean {
  return counter.target.counters.some(
    (other) => other !== counter && other.metric === counter.metric && test(other.samples),
  );
}

function spans(samples: Samples, time: number): boolean {
  return firstTime(samples) < time && timeAfter(samples, time) <= hourOf(time).end + HOUR;
}

/** Whether these samples show a target that was scraped before an arrival and carries on. */
export function carriesOn(samples: Samples, { counter, time }: Arrival): boolean {
  if (spans(samples, time)) return true;
  // When the arrival is the target's newest scrape, being part of that scrape is all there can be.
  const isNewest = timeAfter(counter.samples, time) > time + HOUR;
  return (
    isNewest &&
    firstTime(samples) < time &&
    timeBefore(samples, time + SAME_SCRAPE) > time - SAME_SCRAPE
  );
}
