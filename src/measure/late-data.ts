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
  // When the joined query fails, each is tried alone, so that the failure stays with its own SLO.
  const hasData = await runner.fetchEach(checks).then(
    (answers) => answers.map((series) => series.length > 0),
    () => Promise.all(checks.map((check) => mayHaveData(runner, check))),
  );
  return entries.map((_, entry) =>
    checks.filter((check, i) => check.entry === entry && hasData[i]).map(({ span }) => span),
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
