/** Asks whether samples have arrived for the times that were empty when their hours were stored. */
import { groupBy } from '../model/collections';
import type { History } from '../model/history';
import type { Selector } from '../model/indicator';
import { ceilTo, HOUR, type Span } from '../model/time';
import { QueryError } from '../prometheus/api';
import { livenessSelectors } from '../promql/liveness';
import { narrowed, oneOf } from '../promql/selector';
import { type QueryRunner, type SpanQuery, totalOf } from './query-runner';
import type { Request } from './request';
import { fetchRetentionStart, isOutsideRetention } from './retention';
import { storedAbsences } from './stretches';

/** For each entry, the spans that have data now, or could not be asked about. */
export async function fetchLateSpans<Entry extends { request: Request; stored: History }>(
  runner: QueryRunner,
  entries: readonly Entry[],
): Promise<Map<Entry, Span[]>> {
  const checks = entries.flatMap((entry) =>
    storedAbsences(entry.request.boundaries, entry.stored).flatMap(({ start, time, labels }) => {
      const matchers = Object.entries(labels).map(([label, value]) => oneOf(label, [value]));
      const span = { start: Math.ceil(start) + 1, end: Math.floor(time) - 1 };
      return livenessSelectors(entry.request.indicator).map((selector) => ({
        entry,
        ...anySamples(narrowed(selector, ...matchers), span),
      }));
    }),
  );
  const late = groupBy(await fetchGrown(runner, checks), ({ entry }) => entry);
  return new Map([...late].map(([entry, own]) => [entry, own.map(({ span }) => span)]));
}

/** A count on the server, and what it was when the hours were stored. */
export interface LateCheck extends SpanQuery {
  readonly storedCount: number;
  /** The server did not answer, so the count may have grown or not. */
  readonly hasFailed?: true;
}

export function anySamples(selector: Selector, span: Span): LateCheck {
  const expression: SpanQuery['expression'] = ({ samples }) => `count(last_over_time(${samples}))`;
  return { selector, span, expression, isDivisible: true, storedCount: 0 };
}

/** The checks whose count has grown, and those that failed. */
export async function fetchGrown<Check extends LateCheck>(
  runner: QueryRunner,
  checks: readonly Check[],
): Promise<Check[]> {
  try {
    const answers = await runner.fetchEach(checks);
    return checks.filter(({ storedCount }, i) => totalOf(answers[i] ?? []) > storedCount);
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    // Nothing arrives late for a time that the server no longer keeps.
    const kept = isOutsideRetention(error) && (await fetchKeptParts(runner, checks));
    if (kept) return fetchGrown(runner, kept);
    if (checks.length === 1) return checks.map((check) => ({ ...check, hasFailed: true }));
    // Each is tried alone, so that the failure stays with its own SLO.
    return (await Promise.all(checks.map((check) => fetchGrown(runner, [check])))).flat();
  }
}

/** Refused reads, cut to the server's retention. Undefined if that does not explain the refusal. */
export async function fetchKeptParts<Read extends Pick<SpanQuery, 'selector' | 'span'>>(
  runner: QueryRunner,
  reads: readonly Read[],
): Promise<Read[] | undefined> {
  const { selector, span: oldest } = reads.reduce((a, b) => (b.span.start < a.span.start ? b : a));
  const found = await fetchRetentionStart(runner, selector, oldest.start).catch(ignoreQueryError);
  if (found === undefined || found <= oldest.start) return undefined;
  const from = ceilTo(found, HOUR);
  return reads
    .map((read) => ({ ...read, span: { ...read.span, start: Math.max(read.span.start, from) } }))
    .filter(({ span }) => span.start < span.end);
}

export function ignoreQueryError(error: unknown): undefined {
  if (error instanceof QueryError) return undefined;
  throw error;
}
