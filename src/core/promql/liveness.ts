/** The selectors and queries of an indicator, and which of them show that it has data. */
import { uniqueBy } from '../model/collections';
import { type MeasurableIndicator, type Selector, type Term, unsliced } from '../model/indicator';
import { selectorsIn } from './parse';
import { formatSelector } from './selector';
import { answersWithoutData } from './traits';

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

/**
 * A query that falls back on a constant answers for a service that is gone. Then only a sample of one
 * of these selectors shows that there was data. Empty where the answer itself shows it.
 */
export function selectorsToProveData(sliced: MeasurableIndicator): Selector[] {
  const indicator = unsliced(sliced);
  const queries =
    indicator.kind === 'events'
      ? indicator.total.flatMap((term) => (term.kind === 'query' ? term.query : []))
      : [indicator.query];
  return queries.some(answersWithoutData) ? livenessSelectors(indicator) : [];
}

/** The indicator's PromQL that is not a plain counter. */
export function queriesOf(sliced: MeasurableIndicator): string[] {
  const indicator = unsliced(sliced);
  if (indicator.kind !== 'events') return [indicator.query];
  const terms = [...indicator.total, ...indicator.bad];
  return terms.flatMap((term) => (term.kind === 'query' ? term.query : []));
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
