/** The selectors and queries of an indicator, and which of them show that it has data. */
import { uniqueBy } from '../model/collections';
import { type MeasurableIndicator, type Selector, type Term, unsliced } from '../model/indicator';
import { queryTerm } from './build';
import { selectorsIn } from './parse';
import { formatSelector } from './selector';
import { answersWithoutData } from './traits';

/** A ready ratio or a time slice is one query, which stands for its total. */
function sidesOf(sliced: MeasurableIndicator): Record<'bad' | 'total', readonly Term[]> {
  const indicator = unsliced(sliced);
  return indicator.kind === 'events' ? indicator : { bad: [], total: [queryTerm(indicator.query)] };
}

/** The terms of the total, without those of extra conditions. */
export function mainTerms(indicator: MeasurableIndicator): Term[] {
  return sidesOf(indicator).total.filter((term) => term.kind === 'query' || !term.extra);
}

export function termsOf(indicator: MeasurableIndicator): Term[] {
  const { bad, total } = sidesOf(indicator);
  return [...total, ...bad];
}

/**
 * The series that exist for as long as an SLO's service is scraped: those of its total. Where the
 * total is a constant, only the series of its bad events can show that.
 */
export function livenessSelectors(indicator: MeasurableIndicator): Selector[] {
  const main = mainTerms(indicator);
  const selectors = selectorsOfTerms(main);
  return selectors.length > 0 || main.length === 0
    ? selectors
    : selectorsOfTerms(sidesOf(indicator).bad);
}

/**
 * A query that falls back on a constant answers for a service that is gone. Then only a sample of one
 * of these selectors shows that there was data. Empty where the answer itself shows it.
 */
export function selectorsToProveData(indicator: MeasurableIndicator): Selector[] {
  const fallsBack = (term: Term): boolean =>
    term.kind === 'query' && answersWithoutData(term.query);
  return sidesOf(indicator).total.some(fallsBack) ? livenessSelectors(indicator) : [];
}

/** The indicator's PromQL that is not a plain counter. */
export function queriesOf(indicator: MeasurableIndicator): string[] {
  return termsOf(indicator).flatMap((term) => (term.kind === 'query' ? term.query : []));
}

/** Every selector of the indicator, once. */
export function selectorsOf(indicator: MeasurableIndicator): Selector[] {
  return selectorsOfTerms(termsOf(indicator));
}

export function selectorsOfTerms(terms: readonly Term[]): Selector[] {
  const selectors = terms.flatMap((term) =>
    term.kind === 'counter' ? [term.selector] : selectorsIn(term.query),
  );
  return uniqueBy(selectors, formatSelector);
}
