import type { MeasurableIndicator, Selector, Term } from '../model/indicator';
import { selectorsIn } from '../promql/parse';

/** The series that exist for as long as an SLO's service is scraped: those of its total. */
export function signsOfLife(indicator: MeasurableIndicator): Selector[] {
  if (indicator.kind === 'sliced_events') return signsOfLife(indicator.events);
  if (indicator.kind !== 'events') return selectorsIn(indicator.query);
  return indicator.total
    .filter((term) => term.kind === 'query' || !term.extra)
    .flatMap(selectorsOfTerm);
}

export function selectorsOfTerm(term: Term): Selector[] {
  return term.kind === 'counter' ? [term.selector] : selectorsIn(term.query);
}
