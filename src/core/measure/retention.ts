/** VictoriaMetrics can be set to refuse any range that begins before its retention. */
import type { Selector } from '../model/indicator';
import { ceilTo, HOUR } from '../model/time';
import { QueryError } from '../prometheus/api';
import { ignoreQueryError, type QueryRunner, seriesCount, type SpanQuery } from './query-runner';

export function isOutsideRetention(error: unknown): boolean {
  return error instanceof QueryError && error.kind === 'outside_retention';
}

/** A time from which such a server answers, given an earlier one that it refuses. */
export async function fetchRetentionStart(
  runner: QueryRunner,
  selector: Selector,
  refusedStart: number,
): Promise<number> {
  let [refused, allowed] = [refusedStart, runner.at - HOUR];
  while (allowed - refused > HOUR) {
    const start = Math.floor((refused + allowed) / 2);
    try {
      await runner.fetchEach([
        { selector, span: { start, end: start + 1 }, expression: seriesCount },
      ]);
      allowed = start;
    } catch (error) {
      if (!isOutsideRetention(error)) throw error;
      refused = start;
    }
  }
  return allowed + HOUR;
}

/** The parts of failed reads that lie within the retention. Undefined if that does not explain the error. */
export async function fetchRetainedParts<Read extends Pick<SpanQuery, 'selector' | 'span'>>(
  runner: QueryRunner,
  reads: readonly Read[],
  error: QueryError,
): Promise<Read[] | undefined> {
  if (!isOutsideRetention(error)) return undefined;
  const { selector, span: oldest } = reads.reduce((a, b) => (b.span.start < a.span.start ? b : a));
  const found = await fetchRetentionStart(runner, selector, oldest.start).catch(ignoreQueryError);
  if (found === undefined || found <= oldest.start) return undefined;
  const from = ceilTo(found, HOUR);
  return reads
    .map((read) => ({ ...read, span: { ...read.span, start: Math.max(read.span.start, from) } }))
    .filter(({ span }) => span.start < span.end);
}
