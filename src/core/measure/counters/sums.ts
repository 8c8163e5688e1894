/**
 * The server's sums of a page. A process's series restart together, and a series that appears only
 * adds to its sum. So in a regular hour, a process's events are the difference of two sums.
 */
import { entryOf, unique } from '../../model/collections';
import { formatDuration } from '../../model/duration';
import type { Selector } from '../../model/indicator';
import type { Labels } from '../../model/labels';
import { ceilTo, HOUR, MINUTE, type Span } from '../../model/time';
import { intervalAt, sortedBoundaries } from '../../model/timeline';
import type { Series } from '../../prometheus/api';
import { byClause } from '../../promql/selector';
import type { Range } from '../query-runner';
import { planRuns, type Run } from '../runs';
import type { Scan, ScanSelector } from './plan';
import { narrowedToProcesses, narrowedToSeries } from './selectors';
import { cleanLabels, fetchProcessIndex, mergeReplicas, type ProcessIndex } from './start-times';

/** A series that is being scraped has a sample this close before any moment. */
export const LOOKBACK = 5 * MINUTE;

/**
 * A reading is the sum of each series' last value within this time. It is longer than an hour so
 * that it holds the last value of a process that ended, and so that a series which is missing from
 * any reading was also missing from the `LOOKBACK` of some full hour, where the audit looks.
 */
export const READING_WINDOW = HOUR + LOOKBACK;

/** A value for each boundary of the page, or undefined where there was no sample. */
export type Readings = (number | undefined)[];

/** The series of one selector that belong to one process, and count in the same way. */
export interface Sum {
  readonly of: ScanSelector;
  readonly labels: Labels;
  readings: Readings;
  /** Only in an audit: as `readings`, of the series that have a sample within `LOOKBACK`. */
  liveReadings: Readings;
  /** The last sum before a restart, by the index of the interval that holds the restart. */
  readonly beforeRestart: Map<number, number>;
  /** Only in an audit: how many series it holds in the whole page, and how often they fell. */
  series: number;
  resets: number;
}

/** A page, and what has been read of it. */
export interface PageData {
  readonly scan: Scan;
  readonly page: Span;
  /** The page's own, with the hour before and the hour after. */
  readonly boundaries: readonly number[];
  /** Its full hours and its end. The audit looks only there, so that every command finds the same. */
  readonly auditIndexes: readonly number[];
  /** All the time that the readings look at. */
  readonly span: Span;
  readonly index: ProcessIndex;
  readonly sums: Map<string, Sum>;
  /** The names of the labels that some sum has. */
  readonly usedLabels: Set<string>;
}

/** One query about the sums of some processes, or of all. */
interface SumQuery {
  readonly span: Span;
  readonly processes?: readonly Labels[];
  /** By default, each series' last value. */
  readonly each?: (range: Range) => string;
}

export const lastValue = ({ samples }: Pick<Range, 'samples'>): string =>
  `last_over_time(${samples})`;

export async function openPage(scan: Scan, page: Span): Promise<PageData> {
  const own = scan.requests.flatMap(({ boundaries }) =>
    boundaries.filter((time) => time >= page.start && time <= page.end),
  );
  // Hours that are only divided need no neighbours to be judged by.
  const isAlone = scan.requests[0]?.dividesOnly;
  const before = isAlone ? page.start : page.start - HOUR;
  const after = isAlone ? page.end : Math.min(ceilTo(page.end + 1, HOUR), scan.runner.at);
  const boundaries = sortedBoundaries([before, ...own, after]);
  const span = { start: before - READING_WINDOW, end: after };
  return {
    scan,
    page,
    boundaries,
    auditIndexes: boundaries.flatMap((time, i) =>
      time % HOUR === 0 || i === boundaries.length - 1 ? i : [],
    ),
    span,
    index: await fetchProcessIndex(scan, span),
    sums: new Map(),
    usedLabels: new Set(),
  };
}

/** ` by (…) `: the labels that tell a selector's sums apart. */
export function groupingOf({ index, usedLabels }: PageData, { labels }: ScanSelector): string {
  if (labels === 'all') return ' without () ';
  const names = unique([...index.labelNames, ...labels]);
  // Once the sums are known, the labels that none has would only make the queries longer.
  return byClause(usedLabels.size === 0 ? names : names.filter((name) => usedLabels.has(name)));
}

function keyOfSum({ scan }: PageData, of: ScanSelector, labels: Labels): string {
  let key = String(scan.selectors.indexOf(of));
  for (const name of Object.keys(labels).sort()) key += `\n${name}\0${labels[name]}`;
  return key;
}

/** The sum that a series of an answer stands for, made on first sight. */
export function sumFor(data: PageData, of: ScanSelector, answer: Labels): Sum {
  const labels = cleanLabels(data.scan, answer);
  return entryOf(data.sums, keyOfSum(data, of, labels), () => {
    for (const name in labels) data.usedLabels.add(name);
    return {
      of,
      labels,
      readings: [],
      liveReadings: [],
      beforeRestart: new Map(),
      series: 0,
      resets: 0,
    };
  });
}

/** For each query, its value for each known sum. */
export async function fetchSumValues(
  data: PageData,
  queries: readonly SumQuery[],
): Promise<Map<Sum, number>[]> {
  const { scan } = data;
  const groupings = new Map(scan.selectors.map((of) => [of, groupingOf(data, of)]));
  const parts = queries.flatMap(({ span, processes, each = lastValue }, query) =>
    scan.selectors.flatMap((of) => {
      const expression = (range: Range): string =>
        `sum${groupings.get(of)}(${mergeReplicas(scan, each(range))})`;
      const selectors = processes ? narrowedToProcesses(of.selector, processes) : [of.selector];
      return selectors.map((selector) => ({ query, of, selector, span, expression }));
    }),
  );
  const answers = await scan.runner.fetchEach(parts);
  const values = queries.map(() => new Map<Sum, number>());
  parts.forEach(({ query, of }, i) => {
    for (const series of answers[i] ?? []) {
      const sum = data.sums.get(keyOfSum(data, of, cleanLabels(scan, series.labels)));
      if (sum) values[query]?.set(sum, series.values[0] ?? NaN);
    }
  });
  return values;
}

interface ReadingsQuery {
  /** Some of the page's boundaries. */
  readonly times: readonly number[];
  readonly window: number;
  readonly processes?: readonly Labels[];
  /** In place of `processes`: only the series with these labels are wanted. */
  readonly series?: readonly Labels[];
  /** By default, `sum`. */
  readonly aggregation?: 'min' | 'max';
  /** By default, each series' last value. */
  readonly each?: (range: Pick<Range, 'samples'>) => string;
  /** By default, as the page's sums. */
  readonly grouping?: string;
}

interface ReadSeries {
  readonly of: ScanSelector;
  readonly labels: Labels;
  readonly readings: Readings;
}

/** Sums at many times. Times on a grid are read with range queries, and the others joined. */
export async function fetchReadings(data: PageData, query: ReadingsQuery): Promise<ReadSeries[]> {
  const { scan, boundaries } = data;
  const { times, window, each = lastValue, aggregation = 'sum' } = query;
  const wanted = query.series ?? query.processes;
  if (wanted?.length === 0) return [];
  const narrow = query.series ? narrowedToSeries : narrowedToProcesses;
  const { runs, rest } = planRuns(times);
  const indexes = new Map(times.map((time) => [time, intervalAt(boundaries, time) + 1]));
  const found = new Map<string, ReadSeries>();

  const reads = scan.selectors.flatMap((of) => {
    const grouping = query.grouping ?? groupingOf(data, of);
    const expression = (range: Pick<Range, 'samples'>): string =>
      `${aggregation}${grouping}(${mergeReplicas(scan, each(range))})`;
    const keep = (series: Series): void => {
      const labels = cleanLabels(scan, series.labels);
      const { readings } = entryOf(found, keyOfSum(data, of, labels), () => {
        return { of, labels, readings: new Array<number | undefined>(boundaries.length) };
      });
      placeValues(readings, series, indexes);
    };
    const selectors = wanted ? narrow(of.selector, wanted) : [of.selector];
    async function readAt(selector: Selector, ends: readonly number[]): Promise<void> {
      const queries = ends.map((end) => ({
        selector,
        span: { start: end - window, end },
        expression,
      }));
      (await scan.runner.fetchEach(queries)).forEach((answer, i) => {
        for (const series of answer) keep({ ...series, times: [ends[i] ?? 0] });
      });
    }
    async function readRun(selector: Selector, run: Run): Promise<void> {
      const inRun = (text: string): string =>
        expression({ samples: `${text}[${formatDuration(window)}]` });
      const answer = await scan.runner.fetchRun(selector, inRun, run);
      // A caching frontend moves a range query to multiples of its step.
      const wasMoved = answer.some(
        ({ times: [time = run.end] }) => (run.end - time) % run.step !== 0,
      );
      if (!wasMoved) return answer.forEach(keep);
      await readAt(
        selector,
        times.filter((time) => time > run.start && time <= run.end),
      );
    }
    return selectors.flatMap((selector) => [
      ...runs.map((run) => readRun(selector, run)),
      readAt(selector, rest),
    ]);
  });
  await Promise.all(reads);
  return [...found.values()];
}

/** A range query can have steps that were not asked for. They have no index. */
function placeValues(
  readings: Readings,
  { times, values }: Series,
  indexes: ReadonlyMap<number, number>,
): void {
  for (let i = 0; i < times.length; i++) {
    const index = indexes.get(times[i] ?? NaN);
    if (index !== undefined) readings[index] = values[i];
  }
}

/** Gives each sum its readings at every boundary. */
export async function readSums(data: PageData, processes?: readonly Labels[]): Promise<void> {
  const query = { times: data.boundaries, window: READING_WINDOW, processes };
  for (const { of, labels, readings } of await fetchReadings(data, query)) {
    sumFor(data, of, labels).readings = readings;
  }
}

export function auditTimes({ boundaries, auditIndexes }: PageData): number[] {
  return auditIndexes.map((i) => boundaries[i] ?? 0);
}

/** A figure of each sum for the hours of the audit, by the boundary at the hour's end. */
export async function fetchHourlyFigures(
  data: PageData,
  query: Omit<ReadingsQuery, 'times'>,
): Promise<Map<Sum, Readings>> {
  const times = auditTimes(data).slice(1);
  const found = await fetchReadings(data, { ...query, times });
  return new Map(found.map(({ of, labels, readings }) => [sumFor(data, of, labels), readings]));
}

export function hasEveryReading({ boundaries }: PageData, { readings }: Sum): boolean {
  return boundaries.every((_, i) => readings[i] !== undefined);
}

/** Such a sum hides nothing: it falls only when its series does. */
export function isOneSeries({ scan }: PageData, { series }: Sum): boolean {
  return series === 1 && scan.runner.source.replicaLabels.length === 0;
}

/** The events of a sum in one interval, if that is regular. */
export function growthOf({ readings, beforeRestart }: Sum, interval: number): number {
  const last = (beforeRestart.get(interval) ?? 0) + (readings[interval + 1] ?? 0);
  return last - (readings[interval] ?? 0);
}
