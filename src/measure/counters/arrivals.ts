import { HOUR } from '../../model/time';
import { type Counter, seamsOf } from './counter';
import { type Look, lookAtHour } from './looks';
import { firstTime, hourOf, lastTime, type Samples, timeAfter, timeBefore } from './samples';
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
  const looksAt = ({ target }: Counter, times: readonly number[]): Look[] =>
    times.map((time) => lookAtHour(scan, target, time));
  return [
    ...arrivalsOf(scan).flatMap((arrival) => looksAt(arrival.counter, unclearTimes(arrival))),
    ...[...scan.registry.counters.values()].flatMap((one) => looksAt(one, seamsOf(one))),
  ];
}

function unclearTimes(arrival: Arrival): number[] {
  const { counter, time, left } = arrival;
  // Readings cannot tell a brief neighbour from a relabelling that was soon undone.
  if (isBrief(arrival)) return [time, lastTime(counter.samples)];
  // A counter that comes back may have been reset while it was away.
  const isPlain = left === undefined && someSibling(counter, (samples) => spans(samples, arrival));
  return isPlain ? [] : [time];
}

/** Whether it ended in its own hour or the next, while its target went on. */
function isBrief({ counter, time }: Arrival): boolean {
  const ended = lastTime(counter.samples);
  const isOutlived = (samples: Samples): boolean => lastTime(samples) > ended;
  return ended <= hourOf(time).end + HOUR && someSibling(counter, isOutlived);
}

export function someSibling(counter: Counter, test: (samples: Samples) => boolean): boolean {
  return counter.target.counters.some(
    (other) => other !== counter && other.metric === counter.metric && test(other.samples),
  );
}

/** A series that was away for just as long says nothing of where the events went meanwhile. */
function wasThere(samples: Samples, { time, left }: Arrival): boolean {
  return (
    timeBefore(samples, time - SAME_SCRAPE) > (left === undefined ? -Infinity : hourOf(left).end)
  );
}

function spans(samples: Samples, arrival: Arrival): boolean {
  const { counter, time } = arrival;
  const livedTogether =
    timeAfter(samples, time - SAME_SCRAPE) <= lastTime(counter.samples) + SAME_SCRAPE;
  const goesOn = timeAfter(samples, time) <= hourOf(time).end + HOUR;
  return wasThere(samples, arrival) && livedTogether && goesOn;
}

/** Whether these samples show a target that was scraped before an arrival and carries on. */
export function carriesOn(samples: Samples, arrival: Arrival): boolean {
  if (spans(samples, arrival)) return true;
  const { counter, time } = arrival;
  // When the arrival is the target's newest scrape, being part of that scrape is all there can be.
  const isNewest = timeAfter(counter.samples, time) > time + HOUR;
  return (
    isNewest &&
    wasThere(samples, arrival) &&
    timeBefore(samples, time + SAME_SCRAPE) > time - SAME_SCRAPE
  );
}
