/** Asks whether samples have arrived for the times that were empty when their hours were stored. */
import type { History } from '../model/history';
import type { Span } from '../model/time';
import { QueryError } from '../prometheus/api';
import { livenessSelectors } from '../promql/liveness';
import { narrowed, oneOf } from '../promql/selector';
import type { QueryRunner, SpanQuery } from './query-runner';
import type { Request } from './request';
import { storedAbsences } from './stretches';

/** For each request, the spans that have data now. */
export async function fetchLateSpans(
  runner: QueryRunner,
  entries: readonly { readonly request: Request; readonly stored: History }[],
): Promise<Span[][]> {
  const checks = entries.flatMap(({ request, stored }, entry) =>
    storedAbsences(request.boundaries, stored).flatMap(({ start, time, labels }) => {
      const matchers = Object.entries(labels).map(([label, value]) => oneOf(label, [value]));
      return livenessSelectors(request.indicator).map(
        (selector) =>
          ({
            entry,
            selector: narrowed(selector, ...matchers),
            span: { start: Math.ceil(start) + 1, end: Math.floor(time) - 1 },
            expression: ({ samples }): string => `count(last_over_time(${samples}))`,
            isDivisible: true,
          }) satisfies SpanQuery & { entry: number },
      );
    }),
  );
  const answers = await runner.fetchEach(checks).catch(async (error: unknown) => {
    if (!isOutsideRetention(error)) throw error;
    return Promise.all(checks.map((check) => fetchWithinRetention(runner, check)));
  });
  return entries.map((_, entry) =>
    checks
      .filter((check, i) => check.entry === entry && answers[i]?.length)
      .map(({ span }) => span),
  );
}

/** Nothing arrives late for a time that the server no longer keeps. */
async function fetchWithinRetention(runner: QueryRunner, query: SpanQuery): Promise<unknown[]> {
  try {
    return (await runner.fetchEach([query])).flat();
  } catch (error) {
    if (isOutsideRetention(error)) return [];
    throw error;
  }
}

function isOutsideRetention(error: unknown): boolean {
  return error instanceof QueryError && error.kind === 'outside_retention';
}
