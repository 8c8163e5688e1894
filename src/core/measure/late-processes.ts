/**
 * Late samples of a process that is gone show in no hour that a run reads again. So each run asks
 * for samples of any pod or instance that the ledger has not counted, which the server answers from
 * its index, and for more samples of those that ended lately: see `counters/ends.ts`.
 */
import { groupBy, unique } from '../model/collections';
import { countedSpanOf, type History, hourOf, type ProcessNames } from '../model/history';
import type { Selector } from '../model/indicator';
import type { Note } from '../model/note';
import { DAY, floorTo, HOUR, type Span } from '../model/time';
import { gridBoundaries, intervalsOf, spanOf } from '../model/timeline';
import { QueryError } from '../prometheus/api';
import { livenessSelectors } from '../promql/liveness';
import { formatSelector, narrowed, oneOf, opposite } from '../promql/selector';
import { LONGEST_BACKLOG, samplesAround } from './counters/ends';
import { isShort, narrowedToValues } from './counters/selectors';
import { anySamples, fetchGrownChecks, type LateCheck } from './late-data';
import { ignoreQueryError, type QueryRunner } from './query-runner';
import type { Request } from './request';
import { fetchRetainedParts } from './retention';

interface Entry {
  readonly request: Request;
  readonly stored: History;
}

/** Hosted servers refuse to look much further in one request. */
const LONGEST_RANGE = 30 * DAY;

const CHECK_FAILED: Note = {
  code: 'unchecked_history',
  message:
    "The server failed the queries that look for late data, so the ledger's hours were used as they are. Check that all its stores are reachable; the next run asks again.",
};

interface ProcessCheck extends LateCheck {
  readonly entry: Entry;
  /** Where to look for the late samples. */
  readonly lateIn: Span;
  /** The hour whose finding holds `storedCount`. It is counted again too, to update that finding. */
  readonly storedWith?: number;
}

/** For each entry, the stored hours for which samples of a process have arrived since. */
export async function fetchLateProcessHours(
  runner: QueryRunner,
  entries: readonly Entry[],
): Promise<Map<Entry, { hours: number[]; notes: Note[] }>> {
  const names = await Promise.all(entries.map((entry) => fetchNewNameChecks(runner, entry)));
  const grown = await fetchGrownChecks(runner, [...names.flat(), ...entries.flatMap(endChecks)]);
  const found = [...groupBy(grown, ({ entry }) => entry)].map(async ([entry, own]) => {
    const answers = await Promise.all(own.map((check) => fetchLateHours(runner, check)));
    const hours = unique(answers.flatMap((answer) => answer.hours));
    const notes = answers.every(({ isComplete }) => isComplete) ? [] : [CHECK_FAILED];
    return [entry, { hours, notes }] as const;
  });
  return new Map(await Promise.all(found));
}

/**
 * If samples have arrived and the server does not say when, every hour is counted again. If it did
 * not answer the check either, as when its long-term store is down, the stored hours stand.
 */
async function fetchLateHours(
  runner: QueryRunner,
  check: ProcessCheck,
): Promise<{ hours: number[]; isComplete: boolean }> {
  const { selector, lateIn, storedWith = [], hasFailed } = check;
  const reads = piecesOf(lateIn).map(async (span) => {
    const hours = await fetchHoursWithSamples(runner, selector, span);
    return hours ?? (hasFailed ? undefined : gridBoundaries(span, HOUR).slice(1).map(hourOf));
  });
  const answers = await Promise.all(reads);
  return {
    hours: answers.flatMap((hours) => hours ?? []).concat(hasFailed ? [] : storedWith),
    isComplete: !answers.includes(undefined),
  };
}

/** A name is stored once, so all hours of a late process are counted, also those before the request's. */
async function fetchNewNameChecks(runner: QueryRunner, entry: Entry): Promise<ProcessCheck[]> {
  const all = storedSpanOf(entry);
  const span = { ...all, start: Math.max(all.start, spanOf(entry.request.boundaries).start) };
  if (span.end <= span.start) return [];
  const selectors = await fetchUnnamedSelectors(runner, entry, span);
  return selectors.map((selector) => ({ ...anySamples(selector, span), entry, lateIn: all }));
}

/** The backlog is measured from the newest stored hour, so that a pause between runs skips no end. */
function endChecks(entry: Entry): ProcessCheck[] {
  const { end } = storedSpanOf(entry);
  return entry.stored.findings.flatMap((finding) => {
    const { kind, time } = finding;
    if (kind !== 'end' || time <= end - LONGEST_BACKLOG || time > end) return [];
    const query = samplesAround(finding);
    const lateIn = { start: floorTo(query.span.start, HOUR), end };
    return { ...query, storedCount: finding.samples, storedWith: hourOf(time), entry, lateIn };
  });
}

/** From the first stored hour to the last one that ends within the request. */
function storedSpanOf({ request, stored }: Entry): Span {
  const { start, end } = countedSpanOf(stored);
  return { start, end: Math.min(end, floorTo(spanOf(request.boundaries).end, HOUR)) };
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

/** Undefined if the server does not answer. */
async function fetchHoursWithSamples(
  runner: QueryRunner,
  selector: Selector,
  span: Span,
): Promise<number[] | undefined> {
  const expression = (series: string): string => `count(last_over_time(${series}[1h]))`;
  try {
    const answer = await runner.fetchRun(selector, expression, { ...span, step: HOUR });
    return answer.flatMap(({ times }) => times.map(hourOf));
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    const retained = await fetchRetainedParts(runner, [{ selector, span }], error);
    if (!retained) return undefined;
    return retained[0] ? fetchHoursWithSamples(runner, selector, retained[0].span) : [];
  }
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
