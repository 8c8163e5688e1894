/**
 * A backfill can add a process that started and ended within the stored hours, so that no hour which
 * is read again shows it. So the ledger keeps the pods and instances that it has counted, and each
 * run asks for samples of any other. The server answers that from its index.
 */
import { groupBy, unique } from '../model/collections';
import { type History, hourOf, type ProcessNames } from '../model/history';
import type { Selector } from '../model/indicator';
import { DAY, floorTo, HOUR, type Span } from '../model/time';
import { intervalsOf, spanOf } from '../model/timeline';
import { QueryError } from '../prometheus/api';
import { livenessSelectors } from '../promql/liveness';
import { formatSelector, narrowed, oneOf, opposite } from '../promql/selector';
import { isShort, narrowedToValues } from './counters/selectors';
import { fetchMayHaveSamples } from './late-data';
import type { QueryRunner } from './query-runner';
import type { Request } from './request';

interface Entry {
  readonly request: Request;
  readonly stored: History;
}

/** Hosted servers refuse to look much further in one request. */
const LONGEST_RANGE = 30 * DAY;

/**
 * For each entry, the stored hours that have samples of a process which it does not name. A name is
 * stored once, so these are all the hours of such a process, also those before the request's.
 */
export async function fetchLateProcessHours(
  runner: QueryRunner,
  entries: readonly Entry[],
): Promise<Map<Entry, number[]>> {
  const checks = await Promise.all(
    entries.map(async (entry) => {
      const all = storedSpanOf(entry);
      const span = { ...all, start: Math.max(all.start, spanOf(entry.request.boundaries).start) };
      if (span.end <= span.start) return [];
      const selectors = await fetchUnnamedSelectors(runner, entry, span);
      return selectors.map((selector) => ({ entry, selector, span }));
    }),
  ).then((lists) => lists.flat());
  const mayHaveSamples = await fetchMayHaveSamples(runner, checks);
  const late = groupBy(
    checks.filter((_, i) => mayHaveSamples[i]),
    ({ entry }) => entry,
  );
  const found = [...late].map(async ([entry, own]) => {
    const reads = piecesOf(storedSpanOf(entry)).flatMap((span) =>
      own.map(({ selector }) => fetchHoursWithSamples(runner, selector, span)),
    );
    return [entry, unique((await Promise.all(reads)).flat())] as const;
  });
  return new Map(await Promise.all(found));
}

/** From the first stored hour to the last one that ends within the request. */
function storedSpanOf({ request, stored }: Entry): Span {
  const { start, end } = countedSpanOf(stored);
  return { start, end: Math.min(end, floorTo(spanOf(request.boundaries).end, HOUR)) };
}

export function countedSpanOf({ counted }: History): Span {
  return {
    start: HOUR * Math.min(...counted.map(({ from }) => from)),
    end: HOUR * Math.max(...counted.map(({ from, processes }) => from + processes.length)),
  };
}

/** Selectors for the entry's series that have a name which is not stored. */
async function fetchUnnamedSelectors(
  runner: QueryRunner,
  { request, stored }: Entry,
  span: Span,
): Promise<Selector[]> {
  const names = namesByLabel(stored.processNames);
  const labels = unique(['instance', ...names.keys()]).filter(
    (label) => !request.source.replicaLabels.includes(label),
  );
  const lists = livenessSelectors(request.indicator).flatMap((selector) =>
    labels.map(async (label) => {
      const known = names.get(label) ?? new Set<string>();
      // A month of rollouts has more names than fit into a query. Then the server lists its own.
      const listed = isShort([...known])
        ? undefined
        : await fetchValues(runner, selector, label, span);
      if (listed === undefined) return narrowed(selector, opposite(oneOf(label, [...known, ''])));
      // Where the server ignores letter case, names are stored in lower case.
      const others = listed.filter((name) => !known.has(name) && !known.has(name.toLowerCase()));
      return narrowedToValues(selector, label, others);
    }),
  );
  return (await Promise.all(lists)).flat();
}

/** Undefined if the server cannot list them. */
async function fetchValues(
  { source }: QueryRunner,
  selector: Selector,
  label: string,
  span: Span,
): Promise<string[] | undefined> {
  const lists = piecesOf(span).map((piece) =>
    source.prometheus.labelValues(label, piece, formatSelector(selector)),
  );
  return Promise.all(lists).then((all) => unique(all.flat()), ignoreQueryError);
}

async function fetchHoursWithSamples(
  runner: QueryRunner,
  selector: Selector,
  span: Span,
): Promise<number[]> {
  const expression = (series: string): string => `count(last_over_time(${series}[1h]))`;
  const run = { ...span, step: HOUR };
  const answer = await runner.fetchRun(selector, expression, run).catch(ignoreQueryError);
  return answer?.flatMap(({ times }) => times.map(hourOf)) ?? [];
}

/** The next run asks again, and if the server is down, counting says so. */
function ignoreQueryError(error: unknown): undefined {
  if (error instanceof QueryError) return undefined;
  throw error;
}

function piecesOf({ start, end }: Span): Span[] {
  const ends: number[] = [];
  for (let time = end; time > start; time -= LONGEST_RANGE) ends.unshift(time);
  return intervalsOf([start, ...ends]);
}

/** Those of the counted names that are not stored yet. */
export function newProcessNames(stored: History, counted: readonly ProcessNames[]): ProcessNames[] {
  const known = namesByLabel(stored.processNames);
  return [...namesByLabel(counted)].flatMap(([label, names]) => {
    const values = [...names].filter((name) => !known.get(label)?.has(name));
    return values.length > 0 ? { label, values } : [];
  });
}

function namesByLabel(names: readonly ProcessNames[]): Map<string, Set<string>> {
  const byLabel = [...groupBy(names, ({ label }) => label)];
  return new Map(
    byLabel.map(([label, same]) => [label, new Set(same.flatMap(({ values }) => values))]),
  );
}
