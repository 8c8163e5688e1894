/** Asks whether samples have arrived for the times that were empty when their hours were stored. */
import { groupBy } from '../model/collections';
import { countedSpanOf, type History } from '../model/history';
import type { Selector } from '../model/indicator';
import type { Note } from '../model/note';
import type { Span } from '../model/time';
import { QueryError } from '../prometheus/api';
import { livenessSelectors } from '../promql/liveness';
import { narrowed, oneOf } from '../promql/selector';
import { LONGEST_BACKLOG } from './counters/ends';
import { type QueryRunner, seriesCount, type SpanQuery, sumOfValues } from './query-runner';
import type { Request } from './request';
import { fetchRetainedParts } from './retention';
import { storedAbsences } from './stretches';

/** Checking a gap for late data costs a small query, so only this many are checked in a run. */
const MOST_GAPS = 100;

const TOO_MANY_GAPS: Note = {
  code: 'unchecked_history',
  message: `The ledger has over ${MOST_GAPS} gaps in its last three days, and only the newest were checked for late data. If samples have arrived for the others, run slo ledger refresh.`,
};

/** For each entry, the spans that have data now, or could not be asked about. */
export async function fetchLateSpans<Entry extends { request: Request; stored: History }>(
  runner: QueryRunner,
  entries: readonly Entry[],
): Promise<Map<Entry, { spans: Span[]; notes: Note[] }>> {
  const withGaps = entries.map((entry) => ({
    entry,
    gaps: storedAbsences(entry.request.boundaries, entry.stored),
  }));
  const checks = withGaps.flatMap(({ entry, gaps }) =>
    gaps.slice(0, MOST_GAPS).flatMap(({ start, time, labels }) => {
      const matchers = Object.entries(labels).map(([label, value]) => oneOf(label, [value]));
      const span = { start: Math.ceil(start) + 1, end: Math.floor(time) - 1 };
      return livenessSelectors(entry.request.indicator).map((selector) => ({
        entry,
        ...anySamples(narrowed(selector, ...matchers), span),
      }));
    }),
  );
  const late = groupBy(await fetchGrownChecks(runner, checks), ({ entry }) => entry);
  return new Map(
    withGaps.map(({ entry, gaps }) => {
      const newestSkipped = gaps[MOST_GAPS]?.time ?? -Infinity;
      const mayYetFill = newestSkipped > countedSpanOf(entry.stored).end - LONGEST_BACKLOG;
      const spans = (late.get(entry) ?? []).map(({ span }) => span);
      return [entry, { spans, notes: mayYetFill ? [TOO_MANY_GAPS] : [] }];
    }),
  );
}

/** A count on the server, and what it was when the hours were stored. */
export interface LateCheck extends SpanQuery {
  readonly storedCount: number;
  /** The server did not answer, so the count may have grown or not. */
  readonly hasFailed?: true;
}

export function anySamples(selector: Selector, span: Span): LateCheck {
  return { selector, span, expression: seriesCount, isDivisible: true, storedCount: 0 };
}

/** The checks whose count has grown, and those that failed. */
export async function fetchGrownChecks<Check extends LateCheck>(
  runner: QueryRunner,
  checks: readonly Check[],
): Promise<Check[]> {
  try {
    const answers = await runner.fetchEach(checks);
    return checks.filter(({ storedCount }, i) => sumOfValues(answers[i] ?? []) > storedCount);
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    // Nothing arrives late for a time that the server no longer keeps.
    const retained = await fetchRetainedParts(runner, checks, error);
    if (retained) return fetchGrownChecks(runner, retained);
    if (checks.length === 1) return checks.map((check) => ({ ...check, hasFailed: true }));
    // Each is tried alone, so that the failure stays with its own SLO.
    return (await Promise.all(checks.map((check) => fetchGrownChecks(runner, [check])))).flat();
  }
}
