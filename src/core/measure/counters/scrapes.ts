/** What the series of one process, seen together, say about its scrapes, its starts and its pace. */
import { entryOf, sum } from '../../model/collections';
import { MINUTE, type Span } from '../../model/time';
import { intervalAt } from '../../model/timeline';
import { firstTime, indexBefore, SAME_SCRAPE, type Samples, timeBefore } from './samples';

export interface CounterSamples extends Samples {
  readonly metric: string;
  /** For a bucket: its first sample under each new spelling of `le`, such as 1.0 for 1. */
  readonly leRenameTimes?: readonly number[];
}

/** The raw samples of one process. */
export interface ProcessSamples<Counter extends CounterSamples = CounterSamples> {
  /** The series to count. None has a NaN. */
  readonly counters: readonly Counter[];
  /** Its counters that the SLO does not select. They only show that it was being scraped. */
  readonly otherCounters: readonly CounterSamples[];
  /** The samples of `up` that are 1. */
  readonly up: Samples;
  /** `process_start_time_seconds` or its like. */
  readonly startTimes: Samples;
  /** `push_time_seconds`, for series on a Pushgateway. */
  readonly pushTimes: Samples;
  /** The spec's `source.counts`, where it says so. */
  readonly counts?: 'cumulative' | 'per_push';
  /** Its start time as scraped under other target labels. */
  readonly scrapedElsewhere: Samples;
  /** Its start time, if it could not be scraped from then until its first sample. */
  readonly unreachableSince?: number;
}

/** A start of the process, or a push. */
export interface Start {
  /** By the process's own clock. */
  readonly startTime: number;
  /** Samples from this time on are the new process's, whatever the two clocks say. */
  readonly from: number;
  readonly firstScrape: number;
  /** The start time that it replaced. Undefined for the first that the samples show. */
  readonly previous?: number;
}

/** One scrape, beside the scrape before it. */
export interface Scrape {
  readonly previousTime: number;
  /** Some series of the process is in both. */
  readonly carriesOn: boolean;
  /** The metrics of which every series ended, as when relabelling replaces them. */
  readonly replacedMetrics: ReadonlySet<string>;
  /** The last values of the counted series that ended. */
  readonly endedValues: readonly number[];
  /** The series whose first sample is in this scrape: the counted ones, and all. */
  readonly newCounters: readonly CounterSamples[];
  readonly allNewCounters: readonly CounterSamples[];
  /** The sum of the counted series that are back after missing the scrape before. */
  readonly returnedValue: number;
}

/** No rule looks further than this from a sample, so an hour can be counted by itself. */
export const CONTEXT = 20 * MINUTE;

/** A process that is first scraped this soon after its start has just started. */
export const JUST_STARTED = 15 * MINUTE;

/** A start time is derived from the boot time, which wanders by a second or two. */
export const START_TIME_JITTER = 2;

/** The starts that the samples of a start time or a push time show, in order. */
export function startsOf({ times, values }: Samples): Start[] {
  const starts: Start[] = [];
  values.forEach((startTime, i) => {
    const time = times[i] ?? 0;
    const before = times[i - 1] ?? -Infinity;
    const previous = values[i - 1];
    // A start time that moves but stays far in the past follows a clock that was set.
    const isNew =
      previous === undefined ||
      (startTime - previous > START_TIME_JITTER && startTime > before - JUST_STARTED);
    if (!isNew) return;
    const from = Math.min(time - SAME_SCRAPE, Math.max(startTime, before + SAME_SCRAPE));
    starts.push({ startTime, from, firstScrape: time, previous });
  });
  return starts;
}

/** The end of the old process's samples, as a time that PromQL's milliseconds keep apart from `from`. */
export function justBefore({ from }: Start): number {
  return from - 0.002;
}

/** The last of the starts that lies at or before `time`. */
export function startAt(starts: readonly Start[]): (time: number) => Start | undefined {
  const froms = starts.map(({ from }) => from);
  return (time) => {
    const i = intervalAt(froms, time + 1e-6);
    return i < 0 ? undefined : starts[i];
  };
}

export interface Scrapes {
  /** The usual seconds between two. */
  readonly interval: number;
  readonly at: (time: number) => Scrape;
}

export function scrapesOf(process: ProcessSamples): Scrapes {
  const { counters, otherCounters, up, startTimes } = process;
  const allCounters = [...counters, ...otherCounters];
  const all = [...allCounters, up, startTimes];
  const interval = usualInterval(all);
  const isIn = (samples: Samples, time: number): boolean => {
    const i = indexBefore(samples, time);
    const [before = -Infinity, after = Infinity] = [samples.times[i], samples.times[i + 1]];
    return Math.min(time - before, after - time) < 0.9 * interval;
  };

  function describe(time: number): Scrape {
    const previousTime = all.reduce(
      (latest, samples) => Math.max(latest, timeBefore(samples, time - SAME_SCRAPE)),
      -Infinity,
    );
    const isNew = (samples: Samples): boolean => Math.abs(firstTime(samples) - time) <= SAME_SCRAPE;
    const wasThere = (samples: Samples): boolean =>
      firstTime(samples) < time - SAME_SCRAPE && isIn(samples, previousTime);
    const goesOn = (samples: Samples): boolean =>
      wasThere(samples) && isIn(samples, time) && indexBefore(samples, time + SAME_SCRAPE) > 0;
    const ended = (samples: Samples): boolean => wasThere(samples) && !isIn(samples, time);
    const returned = (samples: Samples): boolean =>
      !isNew(samples) && !wasThere(samples) && isIn(samples, time);
    const valueOf = (samples: Samples): number =>
      samples.values[indexBefore(samples, time + SAME_SCRAPE)] ?? 0;

    const replacedMetrics = new Set(allCounters.filter(ended).map(({ metric }) => metric));
    for (const { metric } of allCounters.filter(goesOn)) replacedMetrics.delete(metric);
    return {
      previousTime,
      carriesOn: all.some(goesOn),
      replacedMetrics,
      endedValues: counters.filter(ended).map(valueOf),
      newCounters: counters.filter(isNew),
      allNewCounters: allCounters.filter(isNew),
      returnedValue: sum(counters.filter(returned).map(valueOf)),
    };
  }

  const known = new Map<number, Scrape>();
  return { interval, at: (time) => entryOf(known, Math.round(time), () => describe(time)) };
}

function usualInterval(all: readonly Samples[]): number {
  const { times } = all.reduce((a, b) => (b.times.length > a.times.length ? b : a));
  const steps = times.slice(1).map((time, i) => time - (times[i] ?? 0));
  return Math.min(CONTEXT, steps.sort((a, b) => a - b)[(steps.length - 1) >> 1] ?? MINUTE);
}

/** Events per second of these counters together, over the part of a span that has samples. */
export function paceOf(counters: readonly Samples[], { start, end }: Span): number {
  let [events, first, last] = [0, Infinity, -Infinity];
  for (const samples of counters) {
    const { times, values } = samples;
    for (let i = indexBefore(samples, start) + 2; (times[i] ?? Infinity) <= end; i++) {
      const before = values[i - 1] ?? 0;
      const value = values[i] ?? 0;
      // A small fall is likelier a dip than a restart, and brings nothing.
      events += value >= before ? value - before : value < before / 2 ? value : 0;
      first = Math.min(first, times[i - 1] ?? 0);
      last = Math.max(last, times[i] ?? 0);
    }
  }
  return last > first ? events / (last - first) : 0;
}
