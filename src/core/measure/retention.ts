/** VictoriaMetrics can be set to refuse any range that begins before its retention. */
import type { Selector } from '../model/indicator';
import { ceilTo, HOUR, type Span } from '../model/time';
import { type Prometheus, QueryError } from '../prometheus/api';
import { type QueryRunner, seriesCount } from './query-runner';

/** Each evaluation has connections of its own, so it searches once and forgets. */
const retentionStarts = new WeakMap<Prometheus, Promise<number>>();

/** `work` on a span, or on as much of it as the server allows, which may be nothing. */
export async function withinRetention<T>(
  runner: QueryRunner,
  selector: Selector,
  span: Span,
  work: (allowed: Span) => Promise<T>,
): Promise<T> {
  try {
    return await work(span);
  } catch (error) {
    if (!isOutsideRetention(error)) throw error;
    const search =
      retentionStarts.get(runner.source.prometheus) ??
      fetchRetentionStart(runner, selector, span.start - HOUR);
    retentionStarts.set(runner.source.prometheus, search);
    const start = await search;
    return work({ start: Math.min(Math.max(start, span.start), span.end), end: span.end });
  }
}

export function ignoreOutsideRetention(error: unknown): undefined {
  if (!isOutsideRetention(error)) throw error;
}

function isOutsideRetention(error: unknown): boolean {
  return error instanceof QueryError && error.kind === 'outside_retention';
}

/** A full hour from which the server answers, with an hour to spare, given a time that it refuses. */
async function fetchRetentionStart(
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
  return ceilTo(allowed + HOUR, HOUR);
}
