import { counterTerm, type Selector } from '../model/indicator';
import { livenessSelectors } from '../promql/liveness';
import type { Ask } from './request';

/**
 * The request for a counter of rare events beside an SLO's own. Such a counter is born at its first
 * event, and only the SLO's series show that its target was there before, or has restarted since.
 */
export function occurrencesOf<A extends Ask>(selector: Selector, own: A): A {
  const { indicator } = own;
  const weightless = (indicator.kind === 'events' ? indicator.total : [])
    .filter((term) => term.kind === 'counter')
    .map((term) => ({ ...term, weight: 0 }));
  const total = [
    ...weightless,
    { ...counterTerm(selector), extra: weightless.length > 0, perPush: weightless[0]?.perPush },
  ];
  const liveness = weightless.length > 0 ? [] : livenessSelectors(indicator);
  return {
    ...own,
    indicator: { kind: 'events', total, bad: [] },
    livenessSelectors: liveness,
    countsOnly: true,
  };
}
