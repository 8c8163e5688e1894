import { entryOf, groupBy, sum, unique } from '../../model/collections';
import type { BucketNeed, CounterTerm } from '../../model/indicator';
import { labelValue, omitLabels } from '../../model/labels';
import { floorTo, MINUTE, type Span } from '../../model/time';
import { intervalAt } from '../../model/timeline';
import { selects } from '../../promql/match';
import type { Request } from '../request';
import {
  add,
  createTimelineBuilder,
  groupOf,
  markLastSeen,
  type Row,
  type TimelineBuilder,
} from '../timeline-builder';
import type { Counter } from './counter';
import type { Growth } from './growth';
import { odditiesOf } from './oddities';

export interface CounterSums {
  readonly total: readonly CounterTerm[];
  readonly bad: readonly CounterTerm[];
  readonly buckets?: readonly BucketNeed[];
}

/** Where the counts of one request are added up. */
interface Sheet {
  readonly request: Request<CounterSums>;
  readonly builder: TimelineBuilder;
}

/** What one counter's events mean to one request. */
interface Entry {
  readonly builder: TimelineBuilder;
  readonly row: Row;
  readonly total: number;
  readonly bad: number;
  readonly showsLife: boolean;
}

/** A slice that is shorter than the scrape interval is no gap. This is Prometheus's own lookback. */
const LOOKBACK = 5 * MINUTE;

export function createSheet(request: Request<CounterSums>): Sheet {
  return { request, builder: createTimelineBuilder(request.boundaries, request.groupBy) };
}

/** A function that adds a counter's events in a span to every sheet that selects the counter. */
export function bookkeeper(sheets: readonly Sheet[]): (growth: Growth, span: Span) => void {
  const known = new Map<string, Entry[]>();
  // SLOs that share a scan mostly differ by job, so this spares most of the matching.
  const byJob = groupBy(sheets, onlyJobOf);
  const sheetsOfJob = (job: string): Sheet[] => [
    ...(byJob.get(job) ?? []),
    ...(byJob.get(undefined) ?? []),
  ];
  return (growth, span) => {
    const { counter } = growth;
    const first = counter.samples.times.findIndex((time) => time > span.start);
    if (first === -1) return;
    const entries = entryOf(known, counter.key, () =>
      sheetsOfJob(labelValue(counter.labels, 'job')).flatMap(
        (sheet) => entryFor(sheet, counter) ?? [],
      ),
    );
    const oddities = odditiesOf(growth);
    for (const entry of entries) {
      book(entry, growth, first);
      entry.builder.notes.push(...oddities);
    }
  };
}

function onlyJobOf({ request: { indicator } }: Sheet): string | undefined {
  const jobs = [...indicator.total, ...indicator.bad].map(
    ({ selector }) =>
      selector.matchers.find(({ label, op }) => label === 'job' && op === '=')?.value,
  );
  return unique(jobs).length === 1 ? jobs[0] : undefined;
}

function entryFor({ request, builder }: Sheet, { labels }: Counter): Entry | undefined {
  const selected = (term: CounterTerm): boolean => selects(term.selector, labels);
  const total = request.indicator.total.filter(selected);
  const bad = request.indicator.bad.filter(selected);
  if (total.length + bad.length === 0) return undefined;
  return {
    builder,
    row: builder.rowOf(groupOf(omitLabels(labels, request.source.replicaLabels), request.groupBy)),
    total: sum(total.map(({ weight }) => weight)),
    bad: sum(bad.map(({ weight }) => weight)),
    showsLife: total.some(({ extra }) => !extra),
  };
}

function book({ builder, row, total, bad, showsLife }: Entry, growth: Growth, first: number): void {
  const { boundaries } = builder;
  const { times } = growth.counter.samples;
  const since = floorTo(growth.scrapedSince - 1, MINUTE);
  let slice = intervalAt(boundaries, times[first] ?? 0);
  for (let i = first; i < times.length; i++) {
    const time = times[i] ?? 0;
    const events = growth.events[i] ?? 0;
    while ((boundaries[slice + 1] ?? Infinity) < time) slice++;
    add(row.total, slice, total * events);
    add(row.bad, slice, bad * events);
    if (showsLife) markSeen(row, boundaries, slice, time, since);
  }
  if (showsLife) markLastSeen(row, Math.ceil(times.at(-1) ?? 0));
}

/** A sample shows that its slice has data, but none from before its target was scraped. */
function markSeen(
  { coveredSeconds }: Row,
  boundaries: readonly number[],
  slice: number,
  time: number,
  since: number,
): void {
  do {
    const seconds = (boundaries[slice + 1] ?? 0) - Math.max(since, boundaries[slice] ?? 0);
    if (seconds > (coveredSeconds[slice] ?? 0)) coveredSeconds[slice] = seconds;
  } while ((boundaries[++slice + 1] ?? Infinity) < time + LOOKBACK);
}
