/** VictoriaMetrics can be set to refuse any range that begins before its retention. */
import type { Selector } from '../model/indicator';
import { HOUR } from '../model/time';
import { QueryError } from '../prometheus/api';
import type { QueryRunner, SpanQuery } from './query-runner';

export function isOutsideRetention(error: unknown): boolean {
  return error instanceof QueryError && error.kind === 'outside_retention';
}

/** A time from which such a server answers, given an earlier one that it refuses. */
export async function fetchRetentionStart(
  runner: QueryRunner,
  selector: Selector,
  refusedStart: number,
): Promise<number> {
  const expression: SpanQuery['expression'] = ({ samples }) => `count(last_over_time(${samples}))`;
  let [refused, allowed] = [refusedStart, runner.at - HOUR];
  while (allowed - refused > HOUR) {
    const start = Math.floor((refused + allowed) / 2);
    try {
      await runner.fetchEach([{ selector, span: { start, end: start + 1 }, expression }]);
      allowed = start;
    } catch (error) {
      if (!isOutsideRetention(error)) throw error;
      refused = start;
    }
  }
  return allowed + HOUR;
}
