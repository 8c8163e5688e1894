import { unique } from '../model/collections';
import { formatDuration } from '../model/duration';
import { counterTerm, type Selector, type Term, unsliced } from '../model/indicator';
import type { Indicator } from '../model/slo';
import { bucketNeedOf } from './buckets';
import { firstValues, grouped } from './build';
import { selectorsToProveData } from './liveness';
import { normalized } from './reduce';
import { byClause, formatSelector } from './selector';
import { withWindow } from './window';

/** Has a value when the indicator has had no data for `seconds`. A composite needs every member. */
export function silenceQuery(sliced: Indicator, seconds: number): string | undefined {
  const indicator = unsliced(sliced);
  const isMeasurable = indicator.kind !== 'composite' && indicator.kind !== 'unsupported';
  const selectors = isMeasurable ? selectorsToProveData(indicator) : [];
  if (selectors.length > 0) {
    return selectors.map((one) => silenceOf(counterTerm(one), seconds)).join(' and on () ');
  }
  switch (indicator.kind) {
    case 'events': {
      const main = indicator.total.filter((term) => term.kind === 'query' || !term.extra);
      return unique(main.map((term) => silenceOf(term, seconds))).join(' and on () ');
    }
    case 'ratio':
      return absence(withWindow(normalized(indicator.query), seconds));
    case 'time_slices': {
      const { query, every } = indicator;
      const range = `${formatDuration(seconds + every)}:${formatDuration(every)}`;
      return `absent_over_time((${grouped(withWindow(normalized(query), every), [])})[${range}])`;
    }
    case 'composite': {
      const members = indicator.members.map(({ slo }) =>
        silenceQuery(slo.indicator, slo.staleAfter),
      );
      return members.includes(undefined) ? undefined : members.join(' or on () ');
    }
    case 'unsupported':
      return undefined;
  }
}

function silenceOf(term: Term, seconds: number): string {
  return term.kind === 'counter'
    ? `absent_over_time(${formatSelector(bucketNeedOf(term.selector)?.bucket ?? term.selector)}[${formatDuration(seconds)}])`
    : absence(withWindow(normalized(term.query), seconds));
}

/** A plain number is never absent: it turns NaN. */
function absence(query: string): string {
  const vector = grouped(query, []);
  return vector === query ? `absent(${query})` : `absent(${vector} >= -Inf)`;
}

/**
 * Has a value for each group with an event in the window. A rare event's series often begins with
 * that event, which `increase` cannot see, so a new series counts if its target was scraped before.
 */
export function occurrenceQuery(
  selector: Selector,
  groupBy: readonly string[],
  window: number,
): string {
  const [series, range] = [formatSelector(selector), formatDuration(window)];
  const siblings = formatSelector({ metric: selector.metric, matchers: [] });
  const scraped = `up offset ${range} == 1 or ${siblings} offset ${range}`;
  const first = firstValues(selector, window, scraped);
  return `sum${byClause(groupBy)}((${first}) > 0 or increase(${series}[${range}])) > 0`;
}
