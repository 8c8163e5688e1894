/**
 * A backfill can add a process that started and ended within the stored hours, so that no hour which
 * is read again shows it. The server's index does: it lists a pod or instance that the ledger lacks.
 */
import { groupBy, unique } from '../model/collections';
import { type History, hourOf, type ProcessNames } from '../model/history';
import type { Selector } from '../model/indicator';
import { DAY, HOUR, type Span } from '../model/time';
import { intervalsOf, spanOf } from '../model/timeline';
import { QueryError } from '../prometheus/api';
import { livenessSelectors } from '../promql/liveness';
import { formatSelector } from '../promql/selector';
import { joinSelectors, mostTellingLabel, narrowedToValues } from './counters/selectors';
import type { QueryRunner } from './query-runner';
import type { Request } from './request';

interface Entry {
  readonly request: Request;
  readonly stored: History;
}

/** Hosted servers refuse to look much further in one request. */
const LONGEST_RANGE = 30 * DAY;

/** For each entry, the stored hours that have samples of a process which it does not name. */
export async function fetchLateProcessHours(
  runner: QueryRunner,
  entries: readonly Entry[],
): Promise<Map<Entry, number[]>> {
  const alike = groupBy(
    entries.filter(({ stored }) => stored.counted.length > 0),
    ({ request }) => {
      const metrics = livenessSelectors(request.indicator).map(({ metric }) => metric);
      return JSON.stringify([unique(metrics), spanOf(request.boundaries)]);
    },
  );
  const found = [...alike.values()].map((same) =>
    fetchTogether(runner, same).catch((error: unknown) => {
      // Not every server can list labels. If this one is down, counting says so.
      if (error instanceof QueryError) return [];
      throw error;
    }),
  );
  return new Map((await Promise.all(found)).flat());
}

async function fetchTogether(
  runner: QueryRunner,
  entries: readonly Entry[],
): Promise<[Entry, number[]][]> {
  const { label, values } = await fetchUnknownNames(runner, entries);
  const checks = entries.flatMap((entry) =>
    livenessSelectors(entry.request.indicator)
      .flatMap((selector) => narrowedToValues(selector, label, values))
      .map((selector) => ({ entry, selector, span: storedSpanOf(entry) }))
      .filter(({ span }) => span.end > span.start),
  );
  // Most unknown names are those of new pods, which have no samples in the stored hours.
  const answers = await runner.fetchEach(
    checks.map((check) => ({
      ...check,
      expression: ({ samples }): string => `count(last_over_time(${samples}))`,
      isDivisible: true,
    })),
  );
  const late = groupBy(
    checks.filter((_, i) => answers[i]?.length),
    ({ entry }) => entry,
  );
  return Promise.all(
    [...late].map(async ([entry, own]): Promise<[Entry, number[]]> => {
      const hours = own.map(({ selector, span }) => fetchHoursWithSamples(runner, selector, span));
      return [entry, unique((await Promise.all(hours)).flat())];
    }),
  );
}

async function fetchUnknownNames(
  { source }: QueryRunner,
  entries: readonly Entry[],
): Promise<Omit<ProcessNames, 'hour'>> {
  const known = namesByLabel(entries.flatMap(({ stored }) => stored.processNames));
  const label = mostTellingLabel((name) => known.get(name)?.size ?? 0) ?? 'instance';
  const selectors = entries.flatMap(({ request }) => livenessSelectors(request.indicator));
  const { start, end } = spanOf(entries[0]?.request.boundaries ?? []);
  const edges = [end];
  for (let time = end - LONGEST_RANGE; time > start; time -= LONGEST_RANGE) edges.unshift(time);
  const lists = joinSelectors(selectors).flatMap(({ selector }) =>
    intervalsOf([start, ...edges]).map((span) =>
      source.prometheus.labelValues(label, span, formatSelector(selector)),
    ),
  );
  const listed = unique((await Promise.all(lists)).flat());
  return { label, values: listed.filter((value) => !known.get(label)?.has(value.toLowerCase())) };
}

/**
 * A name is stored once, so all the stored hours of its process are checked then: also those before
 * a request that looks back only a day.
 */
function storedSpanOf({ request, stored: { counted } }: Entry): Span {
  const { start, end } = spanOf(request.boundaries);
  const first = Math.min(...counted.map(({ from }) => from));
  const last = Math.max(...counted.map(({ from, processes }) => from + processes.length));
  const earliest = hourOf(Math.min(start, end - LONGEST_RANGE) + 1);
  return { start: Math.max(first, earliest) * HOUR, end: Math.min(last, hourOf(end + 1)) * HOUR };
}

async function fetchHoursWithSamples(
  runner: QueryRunner,
  selector: Selector,
  span: Span,
): Promise<number[]> {
  const expression = (series: string): string => `count(last_over_time(${series}[1h]))`;
  const answer = await runner.fetchRun(selector, expression, { ...span, step: HOUR });
  return answer.flatMap(({ times }) => times.map(hourOf));
}

/** The names that have been counted, and that are not stored yet. */
export function newProcessNames(stored: History, counted: readonly ProcessNames[]): ProcessNames[] {
  const known = namesByLabel(stored.processNames);
  return counted.flatMap(({ hour, label, values }) => {
    const names = known.get(label) ?? new Set();
    const fresh = values.filter((value) => !names.has(value));
    for (const value of fresh) names.add(value);
    known.set(label, names);
    return fresh.length > 0 ? { hour, label, values: fresh } : [];
  });
}

function namesByLabel(names: readonly ProcessNames[]): Map<string, Set<string>> {
  const byLabel = [...groupBy(names, ({ label }) => label)];
  return new Map(
    byLabel.map(([label, same]) => [label, new Set(same.flatMap(({ values }) => values))]),
  );
}
