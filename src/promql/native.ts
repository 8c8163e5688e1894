import { type QueryTerm, type Selector, WINDOW } from '../model/indicator';
import { byClause, formatSelector } from './selector';

/** The observations of a native histogram: all of them, or those of at most `bound` seconds. */
export function nativeObservations(
  histogram: Selector,
  groupBy: readonly string[],
  bound?: number,
): QueryTerm {
  const growth = `sum${byClause(groupBy)}(increase(${formatSelector(histogram)}[${WINDOW}]))`;
  const all = `histogram_count(${growth})`;
  // The fraction of no observations is NaN, which the comparison leaves out.
  const query =
    bound === undefined ? all : `${all} * (histogram_fraction(-Inf, ${bound}, ${growth}) >= 0)`;
  return { kind: 'query', query, perSecond: false, weight: 1 };
}

/** Such observations for each series of the histogram, without the sum over them. */
export function seriesBySeries(term: QueryTerm, groupBy: readonly string[]): QueryTerm {
  return {
    ...term,
    query: term.query.replaceAll(`sum${byClause(groupBy)}(increase(`, '(increase('),
  };
}
