import { unique } from '../../model/collections';
import { HOUR } from '../../model/time';
import { QueryError } from '../../prometheus/api';
import { withWindow } from '../../promql/window';
import type { Finding, Subject } from './subject';

/** The user's own PromQL is run once, since only a server knows all that it will refuse. */
export async function queryFindings(subject: Subject): Promise<Finding[]> {
  const findings = unique(subject.queries).map((query) => findingsOf(query, subject));
  return (await Promise.all(findings)).flat();
}

async function findingsOf(query: string, { slo, catalog, events }: Subject): Promise<Finding[]> {
  const window = 'every' in slo.indicator ? slo.indicator.every : HOUR;
  const fix = 'slo explain prints the query, to try on the server.';
  try {
    const series = await catalog.query(withWindow(query, window));
    if (series.some(({ values }) => !values.every(Number.isFinite))) {
      const message = 'a query gives NaN or infinity just now';
      return [{ level: 'warning', code: 'not_finite', message, fix }];
    }
    const mayBeEmpty = events?.total.every((term) => term.kind !== 'query' || term.query !== query);
    if (series.length > 0 || mayBeEmpty) return [];
    return [
      { level: 'warning', code: 'empty_query', message: 'a query gives nothing just now', fix },
    ];
  } catch (error) {
    if (!(error instanceof QueryError) || error.kind !== 'bad_query') throw error;
    return [{ level: 'error', code: 'rejected_query', message: error.message }];
  }
}
