/** Reads the raw samples of irregular hours, with what is around them, and counts them. */
import { setImmediate } from 'node:timers/promises';
import pLimit from 'p-limit';
import { entryOf, groupBy, sum, unique, uniqueBy } from '../../model/collections';
import type { Selector } from '../../model/indicator';
import { type Labels, labelsKey } from '../../model/labels';
import { floorTo, HOUR, mergeSpans, type Span } from '../../model/time';
import { formatSelector } from '../../promql/selector';
import { notFinite } from '../request';
import { type CounterEvents, countProcess } from './count';
import { fetchUnreachable, type LateStart } from './late-starts';
import { type Scan, type ScanSelector, type Weight, weightsOf } from './plan';
import { labelsOf, LONGEST_ABSENCE, type Process, pushModeOf, startTimeAt } from './process';
import { rangesOf, rawQueriesOf, type RawRange } from './raw-ranges';
import { firstTime, mergeSamples, NO_SAMPLES, onlySamples, type Samples } from './samples';
import {
  CONTEXT,
  type CounterSamples,
  JUST_STARTED,
  type ProcessSamples,
  START_TIME_JITTER,
  startsOf,
} from './scrapes';
import { narrowedToProcesses, narrowedToSeries, PROCESS_LABELS } from './selectors';
import {
  cleanLabels,
  finiteSamples,
  type Identity,
  seriesKey,
  type StartSeries,
  targetSelector,
} from './start-times';
import type { PageData } from './sums';

/** A series that a request counts. */
export interface RawCounter extends CounterSamples {
  readonly labels: Labels;
  readonly weight: Weight;
}

interface RawSeries extends CounterSamples {
  readonly labels: Labels;
  /** The scan's selectors that returned it. None for a series that is read only as context. */
  readonly selectors: readonly ScanSelector[];
  /** The first sample under each spelling of its `le`. */
  readonly spellings: ReadonlyMap<string | undefined, number>;
}

/** The raw series that have been read, by process and then by series. */
type Store = Map<Identity, Map<string, RawSeries>>;

const QUERIES_AT_ONCE = 4;

export async function countIrregularHours(
  data: PageData,
  processes: readonly Process[],
  use: (range: RawRange, counted: readonly CounterEvents<RawCounter>[]) => void,
): Promise<void> {
  const queries = rawQueriesOf(processes.flatMap((process) => rangesOf(data, process)));
  await pLimit(QUERIES_AT_ONCE).map(queries, async ({ start, end, ranges }) => {
    const span = { start: start - CONTEXT, end: Math.min(end + CONTEXT, data.span.end) };
    const store: Store = new Map();
    await fetchSelected(data, store, ranges, span);
    const unclear = ranges.filter((range) => needsContext(countersOf(data, store, range), range));
    await Promise.all([
      fetchContext(data, store, unclear, span),
      fetchPreviousValues(data, store, unclear),
    ]);
    const late = unclear.flatMap((range) => lateStartIn(data, store, range) ?? []);
    const unreachable = await fetchUnreachable(data.scan, late);
    for (const range of ranges) {
      // Signals and deadlines are heard only between tasks.
      await setImmediate(undefined, { signal: data.scan.signal });
      const unreachableSince = unreachable.find((start) => start.range === range)?.startTime;
      range.process.isNew ||= unreachableSince !== undefined;
      const samples = samplesOf(data, store, range, unclear.includes(range));
      use({ ...range, unreachableSince }, countProcess({ ...samples, unreachableSince }));
    }
  });
}

async function fetchInto(
  { scan, index }: PageData,
  store: Store,
  query: { selector: Selector; of?: ScanSelector; ranges: readonly RawRange[]; span: Span },
): Promise<void> {
  const { selector, of, ranges, span } = query;
  const { metric } = selector;
  const processes = labelsOf(ranges.map(({ process }) => process));
  for (const narrow of narrowedToProcesses(selector, processes)) {
    for (const raw of await scan.runner.fetchSamples(narrow, span)) {
      const finite = finiteSamples(raw);
      if (of && finite.times.length === 0 && raw.times.length > 2) {
        const advice = 'Check that it is a counter, and not a gauge or a native histogram.';
        throw notFinite(metric, raw.values[0] ?? NaN, advice);
      }
      const labels = cleanLabels(scan, raw.labels);
      const ofProcess = entryOf(store, index.identify(labels), () => new Map<string, RawSeries>());
      const key = metric + seriesKey(labels);
      const known = ofProcess.get(key);
      // Copies of an HA pair, and two spellings of `le`, are samples of one counter.
      const { times, values } = mergeSamples(known ?? NO_SAMPLES, finite);
      const selectors = unique([...(known?.selectors ?? []), ...(of ? [of] : [])]);
      const spellings = new Map(known?.spellings);
      spellings.set(labels.le, Math.min(firstTime(finite), spellings.get(labels.le) ?? Infinity));
      ofProcess.set(key, {
        metric,
        labels: known?.labels ?? labels,
        selectors,
        spellings,
        times,
        values,
      });
    }
  }
}

async function fetchSelected(
  data: PageData,
  store: Store,
  ranges: readonly RawRange[],
  span: Span,
): Promise<void> {
  await Promise.all(
    data.scan.selectors.map((of) =>
      fetchInto(data, store, { selector: of.selector, of, ranges, span }),
    ),
  );
}

function seriesOf(store: Store, { process }: RawRange): RawSeries[] {
  return [...(store.get(process.identity)?.values() ?? [])].filter(({ times }) => times.length > 0);
}

function countersOf({ scan }: PageData, store: Store, range: RawRange): RawCounter[] {
  return seriesOf(store, range).flatMap((series) => {
    const weights = series.selectors.flatMap(
      (of) => weightsOf(scan, of, series.labels).get(range.process.request) ?? [],
    );
    const [first] = weights;
    if (first === undefined) return [];
    const weight = {
      group: first.group,
      total: sum(weights.map(({ total }) => total)),
      bad: sum(weights.map(({ bad }) => bad)),
      showsLife: weights.some(({ showsLife }) => showsLife),
    };
    const leRenameTimes = [...series.spellings.values()].sort((a, b) => a - b).slice(1);
    return { ...series, weight, leRenameTimes };
  });
}

/** When a series appears in the range, misses a scrape or keeps falling, the process's other series explain why. */
function needsContext(counters: readonly Samples[], range: RawRange): boolean {
  const hasGap = ({ times }: Samples): boolean => {
    let [shortest, longest] = [Infinity, 0];
    for (let i = 1; i < times.length; i++) {
      const step = (times[i] ?? 0) - (times[i - 1] ?? 0);
      shortest = Math.min(shortest, step);
      longest = Math.max(longest, step);
    }
    return longest > 1.5 * shortest;
  };
  const keepsFalling = ({ values }: Samples): boolean =>
    values.filter((value, i) => value < (values[i - 1] ?? 0)).length > 3;
  return counters.some((one) => appearsIn(one, range) || hasGap(one) || keepsFalling(one));
}

function appearsIn(samples: Samples, { start, end }: Span): boolean {
  return firstTime(samples) > start && firstTime(samples) <= end;
}

/** Reads what else was scraped from these processes: `up`, start times, and series that nobody selected. */
async function fetchContext(
  data: PageData,
  store: Store,
  ranges: readonly RawRange[],
  span: Span,
): Promise<void> {
  const { scan } = data;
  const startMetrics = ranges.flatMap(({ process: { identity } }) =>
    [identity.start, identity.push].flatMap((series) => series?.metric ?? []),
  );
  const targetSelectors = unique(['up', ...startMetrics]).map((metric) =>
    targetSelector(scan, metric),
  );
  await Promise.all(
    [...targetSelectors, ...widenedSelectors(scan)].map((selector) =>
      fetchInto(data, store, { selector, ranges, span }),
    ),
  );
}

/** Where the scan reads only part of a metric, this selects all of it; of a histogram, the same buckets. */
function widenedSelectors({ selectors, requests }: Scan): Selector[] {
  const isPartial = ({ matchers }: Selector): boolean =>
    matchers.some(({ label, op, value }) => {
      const onlyNeedsLabel = op === '!=' && value === '';
      return label !== 'le' && !PROCESS_LABELS.includes(label) && !onlyNeedsLabel;
    });
  const partial = selectors.map(({ selector }) => selector).filter(isPartial);
  const widened = [
    ...partial,
    ...requests.flatMap((request) => request.livenessSelectors ?? []),
  ].map(({ metric, matchers }) => ({
    metric,
    matchers: matchers.filter(({ label }) => label === 'le'),
  }));
  return uniqueBy(widened, formatSelector);
}

/**
 * A series that appears may be back after a gap. This asks in which hour each was last seen, and
 * reads the process's raw samples around that hour too.
 */
async function fetchPreviousValues(
  data: PageData,
  store: Store,
  ranges: readonly RawRange[],
): Promise<void> {
  const { scan, index } = data;
  const searches = ranges.flatMap((range) => {
    const counters = countersOf(data, store, range);
    const appearing = counters.filter((counter) => appearsIn(counter, range));
    const wasThere = counters.some((counter) => firstTime(counter) <= range.start);
    const since = Math.max(
      range.start - LONGEST_ABSENCE,
      scan.retentionStart + HOUR,
      startOfLife(range, appearing, wasThere),
    );
    if (appearing.length === 0 || since >= range.start) return [];
    return { range, appearing, wasThere, span: { start: floorTo(since, HOUR), end: range.start } };
  });

  const queries = [
    ...groupBy(searches, ({ span, wasThere }) => `${span.start} ${span.end} ${wasThere}`).values(),
  ].flatMap((same) => {
    const [{ span, wasThere }] = same;
    const series = same.flatMap(({ appearing }) => appearing.map(({ labels }) => labels));
    const narrow = wasThere ? narrowedToSeries : narrowedToProcesses;
    return scan.selectors
      .flatMap(({ selector }) => narrow(selector, series))
      .map((selector) => ({ selector, span, same }));
  });
  const answers = await scan.runner.fetchEach(
    queries.map((query) => ({
      ...query,
      expression: ({ selector, subquery }): string =>
        `max_over_time(${subquery(`0 * count_over_time(${selector}[1h]) + time()`, HOUR)})`,
      isDivisible: true,
    })),
  );

  const lastHours = new Map<RawRange, Map<string, number>>();
  queries.forEach(({ selector, same }, i) => {
    const byIdentity = groupBy(same, ({ range }) => range.process.identity);
    for (const answer of answers[i] ?? []) {
      const labels = cleanLabels(scan, answer.labels);
      for (const { range } of byIdentity.get(index.identify(labels)) ?? []) {
        const hours = entryOf(lastHours, range, () => new Map<string, number>());
        const key = selector.metric + seriesKey(labels);
        hours.set(key, Math.max(answer.values[0] ?? 0, hours.get(key) ?? 0));
      }
    }
  });
  const wanted = searches.flatMap(({ range, appearing, wasThere }) => {
    const hours = lastHours.get(range) ?? new Map<string, number>();
    const own = appearing.flatMap(
      ({ metric, labels }) => hours.get(metric + seriesKey(labels)) ?? [],
    );
    // If the whole process was away, its last hour shows how it left.
    const latest =
      wasThere || hours.size === 0 ? [] : [[...hours.values()].reduce((a, b) => Math.max(a, b))];
    const spans = [...own, ...latest].map((end) => ({ start: end - HOUR, end }));
    return mergeSpans(spans).map((span) => ({ ...span, process: range.process }));
  });
  for (const { start, end, ranges: same } of rawQueriesOf(wanted)) {
    const span = {
      start: Math.max(start - CONTEXT, scan.retentionStart),
      end: Math.min(end + CONTEXT, data.span.end),
    };
    await fetchSelected(data, store, same, span);
  }
}

/**
 * How far back an appearing series may have samples that matter. If its process has just started,
 * or was being scraped already, that is the process's start. Otherwise there is no limit.
 */
function startOfLife(
  { process }: RawRange,
  appearing: readonly Samples[],
  wasThere: boolean,
): number {
  const time = appearing.reduce((first, samples) => Math.min(first, firstTime(samples)), Infinity);
  const startTime = startTimeAt(process, time);
  if (startTime === undefined || startTime > time + JUST_STARTED) return -Infinity;
  return wasThere || time - startTime <= JUST_STARTED ? startTime : -Infinity;
}

/** Defined if the range has the first sample of a process that had started long before. */
function lateStartIn(
  data: PageData,
  store: Store,
  range: RawRange,
): (LateStart & { range: RawRange }) | undefined {
  const firstScrape = Math.min(...countersOf(data, store, range).map(firstTime));
  const startTime = startTimeAt(range.process, firstScrape);
  const isFirst = firstScrape > range.start && firstScrape <= range.end;
  if (!isFirst || startTime === undefined || firstScrape - startTime <= JUST_STARTED)
    return undefined;
  return { range, identity: range.process.identity, startTime, firstScrape };
}

function samplesOf(
  data: PageData,
  store: Store,
  range: RawRange,
  hasContext: boolean,
): ProcessSamples<RawCounter> {
  const { identity, request } = range.process;
  const counters = countersOf(data, store, range);
  const samplesFor = (series: StartSeries | undefined): Samples => {
    if (series === undefined) return NO_SAMPLES;
    const fetched = store
      .get(data.index.identify(series.labels))
      ?.get(series.metric + seriesKey(series.labels));
    // The samples of a start time that never changed may not have been read. One will do.
    return series.samples ?? fetched ?? { times: [range.start - CONTEXT], values: [series.latest] };
  };
  const startTimes = samplesFor(identity.start);
  const ownStarts = startsOf(startTimes).map(({ startTime }) => startTime);
  const isOwn = (_: number, value: number): boolean =>
    ownStarts.some((startTime) => Math.abs(startTime - value) <= START_TIME_JITTER);

  const counted = new Set(counters.map(({ metric, labels }) => metric + labelsKey(labels)));
  const targetMetrics = ['up', identity.start?.metric, identity.push?.metric];
  const context = hasContext ? seriesOf(store, range) : [];
  const up = context.filter(({ metric }) => metric === 'up').reduce(mergeSamples, NO_SAMPLES);
  return {
    counters,
    otherCounters: context.filter(
      ({ metric, labels }) =>
        !targetMetrics.includes(metric) && !counted.has(metric + labelsKey(labels)),
    ),
    up: onlySamples(up, (_, value) => value === 1),
    startTimes,
    pushTimes: samplesFor(identity.push),
    counts: pushModeOf(request),
    scrapedElsewhere: (hasContext ? identity.otherStarts : [])
      .map((other) => onlySamples(samplesFor(other), isOwn))
      .reduce(mergeSamples, NO_SAMPLES),
  };
}
