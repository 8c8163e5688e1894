/** Adds up one request's count of a page, from the sums of regular hours and the raw samples of the rest. */
import { groupBy, sum } from '../../model/collections';
import {
  type CatchUp,
  type Count,
  type DoubtFinding,
  type Finding,
  hourOf,
} from '../../model/history';
import { labelsKey, labelValue } from '../../model/labels';
import type { Note } from '../../model/note';
import { listOf } from '../../model/text';
import { ceilTo, HOUR } from '../../model/time';
import { gridBoundaries, intervalAt } from '../../model/timeline';
import { formatSelector, oneOf } from '../../promql/selector';
import {
  add,
  createTimelineBuilder,
  finish,
  markLastSeen,
  type Row,
  type TimelineBuilder,
} from '../timeline-builder';
import { catchUpsOfSamples, catchUpsOfSum } from './catch-ups';
import type { CounterEvents } from './count';
import type { CounterRequest, Weight } from './plan';
import { isPresent, type Process, pushModeOf, sumsOf } from './process';
import { changesOf, dropFalseAppearances, newRestarts } from './process-changes';
import type { RawCounter } from './raw';
import type { RawRange } from './raw-ranges';
import { processKey, PUSH_TIME, USUAL_REPLICA_LABELS } from './start-times';
import { growthOf, type PageData, READING_WINDOW, type Readings, type Sum } from './sums';

/** A count while it is being filled. */
export interface PageCount {
  readonly request: CounterRequest;
  readonly processes: readonly Process[];
  readonly builder: TimelineBuilder;
  readonly findings: Finding[];
  readonly catchUps: CatchUp[];
}

export function createPageCount(
  { page }: PageData,
  request: CounterRequest,
  processes: readonly Process[],
): PageCount {
  const boundaries = request.boundaries.filter((time) => time >= page.start && time <= page.end);
  const builder = createTimelineBuilder(boundaries, request.groupBy);
  return { request, processes, builder, findings: [], catchUps: [] };
}

/** How a page's boundaries, which are those of every request in the scan, lie among one request's. */
interface Grid {
  /** The indexes of the page's start and end. */
  readonly first: number;
  readonly last: number;
  /** For each of the page's boundaries: the hour and the request's interval that hold it. */
  readonly hours: readonly number[];
  readonly intervals: readonly number[];
  /** For each of the request's intervals: its length, and the boundary at the end of its hour. */
  readonly seconds: readonly number[];
  readonly hourEnds: readonly number[];
}

function gridOf({ boundaries, page }: PageData, own: readonly number[]): Grid {
  const ends = own.slice(1);
  return {
    first: boundaries.indexOf(page.start),
    last: boundaries.indexOf(page.end),
    hours: boundaries.map(hourOf),
    intervals: boundaries.map((time) => intervalAt(own, time)),
    seconds: ends.map((end, i) => end - (own[i] ?? 0)),
    hourEnds: ends.map((end) => intervalAt(boundaries, Math.min(ceilTo(end, HOUR), page.end)) + 1),
  };
}

/** Adds the events of every regular hour, and marks the hours in which each group has data. */
export function addSums(data: PageData, { builder, processes, catchUps }: PageCount): void {
  const { boundaries } = data;
  const grid = gridOf(data, builder.boundaries);
  for (const { weights, irregularHours } of processes) {
    for (const [one, weight] of weights) {
      const newest = lastReadingUpTo(one.readings, grid.last);
      if (newest <= grid.first) continue;
      const row = builder.rowOf(weight.group);
      addGrowth(row, one, weight, grid, irregularHours);
      catchUps.push(...catchUpsOfSum(data, one, weight, irregularHours));
      if (!weight.showsLife) continue;
      addCoverage(row, one.readings, grid);
      // The first reading that lacks the sum shows that it ended a whole window before.
      const hasEnded = newest < grid.last;
      const endedBy = hasEnded ? (boundaries[newest + 1] ?? 0) - READING_WINDOW : Infinity;
      markLastSeen(row, Math.min(boundaries[newest] ?? 0, endedBy));
    }
  }
}

function lastReadingUpTo(readings: Readings, last: number): number {
  let i = last;
  while (i >= 0 && readings[i] === undefined) i--;
  return i;
}

function addGrowth(
  row: Row,
  one: Sum,
  { total, bad }: Weight,
  { first, last, hours, intervals }: Grid,
  irregularHours: ReadonlySet<number>,
): void {
  for (let i = first + 1; i <= last; i++) {
    if (one.readings[i] === undefined || irregularHours.has(hours[i] ?? 0)) continue;
    const events = growthOf(one, i - 1);
    add(row.total, intervals[i] ?? 0, total * events);
    add(row.bad, intervals[i] ?? 0, bad * events);
  }
}

function addCoverage(
  { coveredSeconds }: Row,
  readings: Readings,
  { seconds, hourEnds }: Grid,
): void {
  for (let i = 0; i < seconds.length; i++) {
    if (readings[hourEnds[i] ?? 0] !== undefined) coveredSeconds[i] = seconds[i] ?? 0;
  }
}

/** Adds the events of irregular hours, with what counting them found. */
export function addRaw(
  { scan }: PageData,
  count: PageCount,
  range: RawRange,
  counted: readonly CounterEvents<RawCounter>[],
): void {
  const { builder, findings } = count;
  const isInside = (time: number): boolean => time > range.start && time <= range.end;
  const doubts = new Map<string, DoubtFinding>();
  for (const { counter, events, dips, doubts: own } of counted) {
    const { metric, times, weight } = counter;
    if (!times.some(isInside)) continue;
    const row = builder.rowOf(weight.group);
    times.forEach((time, i) => {
      if (!events[i] || !isInside(time)) return;
      const interval = intervalAt(builder.boundaries, time);
      add(row.total, interval, weight.total * events[i]);
      add(row.bad, interval, weight.bad * events[i]);
    });
    const dip = dips.find(isInside);
    // Replicas that are merged here take turns by nature.
    if (dip !== undefined && scan.runner.source.replicaLabels.length === 0) {
      findings.push({ kind: 'note', time: dip, note: counterJitter(metric) });
    }
    // Doubts of one kind about one scrape, or about a series that keeps raising them, are one doubt.
    for (const { time, ambiguity, events: other } of own.filter((doubt) => isInside(doubt.time))) {
      const key = [ambiguity, intervalAt(builder.boundaries, time), labelsKey(weight.group)].join();
      const known = doubts.get(key);
      // The doubt names its first series, or the first that has bad events at stake.
      const series =
        known && (known.bad !== 0 || weight.bad === 0) ? known.series : nameOf(counter);
      const total = (known?.total ?? 0) + weight.total * other;
      const bad = (known?.bad ?? 0) + weight.bad * other;
      doubts.set(key, { kind: 'doubt', time, group: weight.group, ambiguity, series, total, bad });
    }
  }
  findings.push(...doubts.values());
  count.catchUps.push(...catchUpsOfSamples(range, counted));
  range.process.restarts.push(...newRestarts(range.process, counted).filter(isInside));
  dropFalseAppearances(range, counted);
}

function nameOf({ metric, labels }: RawCounter): string {
  const matchers = Object.entries(labels).map(([label, value]) => oneOf(label, [value]));
  return formatSelector({ metric, matchers });
}

function counterJitter(metric: string): Note {
  const message = `${metric} falls without a restart, as when replicas or workers write to one series in turn. Those falls were not counted as restarts; of several workers, only one's events are counted.`;
  return { code: 'counter_jitter', message };
}

export function finishPageCount(data: PageData, count: PageCount): Count {
  const { boundaries, page, scan } = data;
  const { builder, processes, findings, catchUps } = count;
  const hourEnds = gridBoundaries(page, HOUR)
    .slice(1)
    .map((time) => intervalAt(boundaries, time) + 1);
  builder.notes.push(...[missingPushTime(count) ?? []].flat());
  builder.notes.push(...scan.runner.warnings());
  if (pushModeOf(count.request) === 'per_push') useLastPush(count);
  return {
    ...finish(builder, 'events'),
    findings: [...findings, ...doubleCounting(data, processes, hourEnds)],
    catchUps,
    processChanges: processes.flatMap((process) => changesOf(data, process)),
  };
}

/** A Pushgateway shows the last push for ever, so the age of the data is the age of that push. */
function useLastPush({ builder, processes }: PageCount): void {
  const pushes = new Map<string, number>();
  for (const { start, weights } of processes) {
    for (const { group } of weights.values()) {
      const key = labelsKey(group);
      pushes.set(key, Math.max(pushes.get(key) ?? 0, Math.floor(start?.latest ?? Infinity)));
    }
  }
  for (const [key, row] of builder.rows) {
    row.lastSeen &&= Math.min(row.lastSeen, pushes.get(key) ?? Infinity);
  }
}

function missingPushTime({ request, processes }: PageCount): Note | undefined {
  if (pushModeOf(request) !== 'per_push' || processes.every(({ start }) => start)) return undefined;
  const message = `The spec says counts: per_push, but some series have no ${PUSH_TIME} with the same labels. A run that pushes as much as the one before it is missed there. Scrape the Pushgateway with honor_labels: true, and keep that metric.`;
  return { code: 'uncertain_counts', message };
}

/** Two label sets of one process that are scraped side by side for hours, and show the same counts. */
function doubleCounting(
  { boundaries }: PageData,
  processes: readonly Process[],
  hourEnds: readonly number[],
): Finding[] {
  const totalAt = (process: Process, i: number): number =>
    sum(sumsOf(process).map(({ readings }) => readings[i] ?? 0));
  for (const [a, b] of groupBy(processes, ({ identity }) => processKey(identity.labels)).values()) {
    // With one start time between them, they differ in a label that the process exports itself.
    if (!a || !b || (a.identity.start && a.identity.start === b.identity.start)) continue;
    const names = Object.keys(a.identity.labels).filter(
      (name) => labelValue(a.identity.labels, name) !== labelValue(b.identity.labels, name),
    );
    const replica = names.find((name) => USUAL_REPLICA_LABELS.includes(name));
    const sameCounts = (i: number): boolean =>
      totalAt(a, i) > 0 && Math.abs(totalAt(a, i) - totalAt(b, i)) <= totalAt(a, i) / 100;
    const together = hourEnds.filter(
      (i) => isPresent(a, i) && isPresent(b, i) && (replica || sameCounts(i)),
    );
    if (together.length < 3) continue;
    const { metric } = sumsOf(a)[0]?.of.selector ?? {};
    const fix = replica
      ? `pass --replica-label ${replica}`
      : 'select one of them, or stop the second scrape';
    const message = `Series of ${metric} differ only in ${listOf(names)}. If they are copies, every event counts twice: ${fix}.`;
    // The note is stored with some of these hours, so that every later period that has them shows it.
    return together
      .filter((_, k) => k % 12 === 0 || k >= together.length - 4)
      .map((i) => ({
        kind: 'note',
        time: boundaries[i] ?? 0,
        note: { code: 'unmerged_replicas', message },
      }));
  }
  return [];
}
