import { formatDuration } from '../model/duration';
import type { CounterTerm, EventsIndicator, Term } from '../model/indicator';
import { type Addend, addendsOf, sumOf } from './build';
import { byClause, formatSelector } from './selector';

/**
 * Counts that add what `increase()` never sees: the first value of an error series that began in
 * the window. Undefined where errors are a difference or a query, in which a new series on one side
 * could make up errors.
 */
export function countsWithFirstErrors(
  { bad, total }: EventsIndicator,
  groupBy: readonly string[],
  window: number,
): Record<'bad' | 'total', string> | undefined {
  const [traffic] = total;
  if (traffic === undefined || !isAdded(traffic) || !total.every(isAdded) || !bad.every(isAdded)) {
    return undefined;
  }
  const range = formatDuration(window);
  const scraped = formatSelector(traffic.selector);
  // A target that is new, relabelled or back from a gap has no such series, and brings old events.
  const carriesOn = `${scraped} and ${scraped} offset ${range}`;
  const firstValues = ({ selector, weight }: CounterTerm): Addend => {
    const series = formatSelector(selector);
    const isNew = `${series} unless ${series} offset ${range}`;
    const first = `min_over_time(${series}[${range}]) and (${isNew}) and on (job, instance) (${carriesOn})`;
    return { query: `sum${byClause(groupBy)}(${first})`, weight };
  };
  const isInTotal = ({ selector }: CounterTerm): boolean =>
    total.some((term) => term.selector.metric === selector.metric);
  const count = (terms: readonly Term[], errors: readonly CounterTerm[]): string =>
    sumOf([...addendsOf(terms, groupBy, window), ...errors.map(firstValues)], groupBy.length > 0);
  return { bad: count(bad, bad), total: count(total, bad.filter(isInTotal)) };
}

/** A bucket whose bound is spelled anew is a new series too, but of old events. */
function isAdded(term: Term): term is CounterTerm {
  return term.kind === 'counter' && term.weight > 0 && !term.selector.metric.endsWith('_bucket');
}
