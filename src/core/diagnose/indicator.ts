/** Compares all the selectors of an SLO with its server, for `check` and `validate --live` alike. */
import {
  type Matcher,
  type MeasurableIndicator,
  type Selector,
  unsliced,
} from '../model/indicator';
import type { Mistake } from '../promql/lint';
import { livenessSelectors, selectorsOf } from '../promql/liveness';
import { accepts } from '../promql/match';
import { formatSelector } from '../promql/selector';
import type { Catalog } from './catalog';
import { isOutcomeLabel, type Traffic } from './failures';
import { entriesOf, explainLabel, unmatchedEntries } from './selectors';

/** Broadest first: a selector of one outcome is empty until that outcome occurs, so it says least. */
export function trafficSelectors(indicator: MeasurableIndicator): Selector[] {
  const outcomes = ({ matchers }: Selector): number =>
    matchers.filter(({ label }) => isOutcomeLabel(label)).length;
  return livenessSelectors(indicator).toSorted((a, b) => outcomes(a) - outcomes(b));
}

/** For an SLO that has data. Of several selectors in its total, any one may be empty. */
export async function findTraffic(
  indicator: MeasurableIndicator,
  catalog: Catalog,
): Promise<Traffic> {
  const events = unsliced(indicator);
  const classifier = events.kind === 'events' ? events.classifier : undefined;
  const matchers = selectorsOf(indicator).flatMap((selector) => selector.matchers);
  const selectors = trafficSelectors(indicator);
  const exist =
    selectors.length === 1
      ? [true]
      : await Promise.all(selectors.map((one) => catalog.hasSeries(one)));
  return { selector: selectors[exist.indexOf(true)], classifier, matchers, catalog };
}

/** The selectors beside the traffic's own, which pick its bad or its good events. */
export function otherSelectors(indicator: MeasurableIndicator, { selector }: Traffic): Selector[] {
  const own = selector && formatSelector(selector);
  return selectorsOf(indicator).filter((other) => formatSelector(other) !== own);
}

/** Whether one entry of a list may be mistyped while the others match. `5..|429` is no such list. */
export function isList(matcher: Matcher, { classifier }: Traffic): boolean {
  const entries = entriesOf(matcher).filter(({ value }) => !/^\d(\.\.|xx)$/i.test(value));
  return entries.length > 1 && matcher.label !== 'le' && matcher.label !== classifier?.label;
}

/**
 * Parts of the traffic's selector that match nothing, such as one route of a list. An exclusion that
 * matches nothing is harmless, unless it resembles a value that exists.
 */
export async function findScopeMistakes(
  { selector, classifier, catalog }: Traffic,
  isChecked: (matcher: Matcher) => boolean,
): Promise<Mistake[]> {
  if (selector === undefined) return [];
  const mistakes = selector.matchers.filter(isChecked).map(async (matcher) => {
    const { label, op, value } = matcher;
    const scope = { ...selector, matchers: selector.matchers.filter((one) => one.label !== label) };
    const values = await catalog.listValues(scope, label);
    if (values.length === 0) {
      const isMistake = accepts(matcher, '') && value !== '' && label !== classifier?.label;
      return isMistake ? [await explainLabel(scope, label, catalog)] : [];
    }
    if (label === classifier?.label || label === 'le') return [];
    return unmatchedEntries(scope, matcher, values, op.startsWith('!') || isOutcomeLabel(label));
  });
  return (await Promise.all(mistakes)).flat();
}
