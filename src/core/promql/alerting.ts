import { unique } from '../model/collections';
import { formatDuration } from '../model/duration';
import { counterTerm, type Matcher, type Selector, type Term } from '../model/indicator';
import type { Indicator } from '../model/slo';
import { bucketNeedOf } from './buckets';
import { grouped, increaseOf } from './build';
import { carryingOn, firstValues, on, PROCESS, TARGET } from './growth';
import { mainTerms, selectorsToProveData } from './liveness';
import { accepts } from './match';
import { normalized } from './reduce';
import { byClause, escapeRegex, formatSelector } from './selector';
import { withWindow } from './window';

/** Has a value when the indicator has had no data for `seconds`. A composite needs every member. */
export function silenceQuery(indicator: Indicator, seconds: number): string | undefined {
  if (indicator.kind === 'unsupported') return undefined;
  if (indicator.kind === 'composite') {
    const members = indicator.members.map(({ slo }) => silenceQuery(slo.indicator, slo.staleAfter));
    return members.includes(undefined) ? undefined : members.join(' or on () ');
  }
  const proofs = selectorsToProveData(indicator).map((selector) => counterTerm(selector));
  if (proofs.length === 0 && indicator.kind === 'time_slices') {
    const { query, every } = indicator;
    const range = `${formatDuration(seconds + every)}:${formatDuration(every)}`;
    return `absent_over_time((${grouped(withWindow(normalized(query), every), [])})[${range}])`;
  }
  const terms = proofs.length > 0 ? proofs : mainTerms(indicator);
  return unique(terms.map((term) => silenceOf(term, seconds))).join(' and on () ');
}

function silenceOf(term: Term, seconds: number): string {
  if (term.kind === 'counter') {
    const series = formatSelector(bucketNeedOf(term.selector)?.bucket ?? term.selector);
    return `absent_over_time(${series}[${formatDuration(seconds)}])`;
  }
  const query = withWindow(normalized(term.query), seconds);
  // A plain number is never absent: it turns NaN.
  const vector = grouped(query, []);
  return vector === query ? `absent(${query})` : `absent(${vector} >= -Inf)`;
}

/**
 * Has a value for each group with an event in the window. A rare event's series often begins with
 * that event, which `increase` cannot see. So a new series counts if its target carries on, unless
 * the SLO's `traffic` shows a process that has only now appeared behind a collector.
 */
export function occurrenceQuery(
  selector: Selector,
  groupBy: readonly string[],
  window: number,
  traffic?: Selector,
): string {
  const siblings = formatSelector({ metric: selector.metric, matchers: [] });
  const targets = `${carryingOn('up', TARGET, window, ' == 1')} or ${carryingOn(siblings, TARGET, window)}`;
  const all = traffic ? formatSelector(traffic) : siblings;
  const known = carryingOn(all, PROCESS, window);
  const appeared = `${all} and ${on(TARGET)} ${known} unless ${on(PROCESS)} ${known}`;
  const first = `${firstValues(selector, window)} and ${on(TARGET)} (${targets})${traffic ? ` unless ${on(PROCESS)} (${appeared})` : ''}`;
  return `sum${byClause(groupBy)}((${first}) > 0 or ${increaseOf(selector, window)}) > 0`;
}

/**
 * The `up` series of the targets behind these selectors, or their last values within `range`. Where
 * a selector leaves the job or a group open, those count that had its series in the last day.
 */
export function targetsQuery(
  selectors: readonly Selector[],
  groupBy: readonly string[],
  range?: string,
): string {
  const queries = selectors.map((selector) => {
    const up = formatSelector({ metric: 'up', matchers: selector.matchers.flatMap(forTargets) });
    const seen = `last_over_time(${formatSelector(selector)}[1d])`;
    const hasJob = selector.matchers.some(({ label, op }) => label === 'job' && op === '=');
    return [
      range ? `last_over_time(${up}[${range}])` : up,
      ...(hasJob ? [] : [`on (job) ${seen}`]),
      // `vector(1)` lets targets through that lack the label, as they do a route's.
      ...groupBy.map((label) => `${on([label])} (${seen} or vector(1))`),
    ].join(' and ');
  });
  return unique(queries).join(' or ');
}

/** A matcher on a label that `up` lacks is one on the events, and says nothing of the target. */
function forTargets(matcher: Matcher): Matcher[] {
  const { label, op, value } = matcher;
  if (label === 'job' || accepts(matcher, '')) return [matcher];
  if (op.startsWith('!')) return [];
  return [{ label, op: '=~', value: `${op === '=' ? escapeRegex(value) : value}|` }];
}
