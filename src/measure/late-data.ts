/** Asks whether samples have arrived for the times that were empty when their hours were stored. */
import { groupBy } from '../model/collections';
import type { History } from '../model/history';
import type { Span } from '../model/time';
import { QueryError } from '../prometheus/api';
import { livenessSelectors } from '../promql/liveness';
import { narrowed, oneOf } from '../promql/selector';
import type { QueryRunner, SpanQuery } from './query-runner';
import type { Request } from './request';
import { storedAbsences } from './stretches';

/** For each entry, the spans that have data now. */
export async function fetchLateSpans<Entry extends { request: Request; stored: History }>(
  runner: QueryRunner,
  entries: readonly Entry[],
): Promise<Map<Entry, Span[]>> {
  const checks = entries.flatMap((entry) =>
    storedAbsences(entry.request.boundaries, entry.stored).flatMap(({ start, time, labels }) => {
      const matchers = Object.entries(labels).map(([label, value]) => oneOf(label, [value]));
      return livenessSelectors(entry.request.indicator).map((selector) => ({
        entry,
        selector: narrowed(selector, ...matchers),
        span: { start: Math.ceil(start) + 1, end: Math.floor(time) - 1 },
      }));
    }),
  );
  const mayHaveSamples = await fetchMayHaveSamples(runner, checks);
  const late = groupBy(
    checks.filter((_, i) => mayHaveSamples[i]),
    ({ entry }) => entry,
  );
  return new Map([...late].map(([entry, own]) => [entry, own.map(({ span }) => span)]));
}

export function fetchMayHaveSamples(
  runner: QueryRunner,
  checks: readonly Pick<SpanQuery, 'selector' | 'span'>[],
): Promise<boolean[]> {
  const queries = checks.map(({ selector, span }): SpanQuery => ({
    selector,
    span,
    expression: ({ samples }) => `count(last_over_time(${samples}))`,
    isDivisible: true,
  }));
  // When the joined query fails, each is tried alone, so that the failure stays with its own SLO.
  return runner.fetchEach(queries).then(
    (answers) => answers.map((series) => series.length > 0),
    () => Promise.all(queries.map((query) => mayHaveData(runner, query))),
  );
}

/** Nothing arrives late for a time that the server no longer keeps. After any other failure, the hours are counted again. */
async function mayHaveData(runner: QueryRunner, query: SpanQuery): Promise<boolean> {
  try {
    return (await runner.fetchEach([query])).flat().length > 0;
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    return error.kind !== 'outside_retention';
  }
}
