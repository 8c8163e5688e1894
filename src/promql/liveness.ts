import { uniqueBy } from '../model/collections';
import { type MeasurableIndicator, type Selector, type Term, unsliced } from '../model/indicator';
import { selectorsIn } from './parse';
import { formatSelector } from './selector';

/**
 * The series that exist for as long as an SLO's service is scraped: those of its total. Where the
 * total is a constant, only the series of its bad events can show that.
 */
export function livenessSelectors(sliced: MeasurableIndicator): Selector[] {
  const indicator = unsliced(sliced);
  if (indicator.kind !== 'events') return selectorsIn(indicator.query);
  const main = indicator.total.filter((term) => term.kind === 'query' || !term.extra);
  const selectors = selectorsOfTerms(main);
  return selectors.length > 0 || main.length === 0 ? selectors : selectorsOfTerms(indicator.bad);
}

/** Every selector of the indicator, once. */
export function selectorsOf(sliced: MeasurableIndicator): Selector[] {
  const indicator = unsliced(sliced);
  if (indicator.kind !== 'events') return selectorsIn(indicator.query);
  return selectorsOfTerms([...indicator.total, ...indicator.bad]);
}

export function selectorsOfTerms(terms: readonly Term[]): Selector[] {
  const selectors = terms.flatMap((term) =>
    term.kind === 'counter' ? [term.selector] : selectorsIn(term.query),
  );
  return uniqueBy(selectors, formatSelector);
}
