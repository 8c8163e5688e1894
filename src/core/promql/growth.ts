/** What `increase()` gets wrong where a series begins, in PromQL that a rule can run. */
import { formatDuration } from '../model/duration';
import type { Selector } from '../model/indicator';
import { countOf, isBucket } from './buckets';
import { byClause, formatMatcher, formatSelector, labelName } from './selector';

export const TARGET = ['job', 'instance'];

/** Many processes can sit behind one collector's `job` and `instance`. */
export const PROCESS = [...TARGET, 'exported_instance', 'pod'];

export function on(labels: readonly string[]): string {
  return `on (${labels.map(labelName).join(', ')})`;
}

/** The first value of each series that began in the window, which `increase()` never sees. */
export function firstValues(selector: Selector, window: number): string {
  const [series, range] = [formatSelector(selector), formatDuration(window)];
  return `min_over_time(${series}[${range}]) and (${series} unless ${series} offset ${range})`;
}

/**
 * The processes that have a series from before the window in their newest scrape. One that was
 * relabelled has none, although its old series stay visible for up to five minutes.
 */
export function carryingOn(
  series: string,
  labels: readonly string[],
  window: number,
  test = '',
): string {
  const newest = (filter: string): string =>
    `max${byClause(labels)}(timestamp(${series})${filter})`;
  return `(${newest(` and ${series} offset ${formatDuration(window)}${test}`)} == ${newest('')})`;
}

/**
 * Client libraries create an error series at its first failure, so its first value holds new
 * events. But a process that is relabelled, or returns after a gap, brings old ones. So the value
 * counts only if the process carries on, and the series' siblings of other statuses are not all new.
 */
export function firstFailures(errors: Selector, traffic: Selector, window: number): string {
  const [failed, all] = [formatSelector(errors), formatSelector(traffic)];
  const shared = traffic.matchers.map(formatMatcher);
  const own = errors.matchers.filter((matcher) => !shared.includes(formatMatcher(matcher)));
  const ignoring = `ignoring (${[...new Set(own.map(({ label }) => labelName(label)))].join(', ')})`;
  const siblings = errors.metric === traffic.metric ? `${all} unless ${failed}` : all;
  return [
    firstValues(errors, window),
    `and ${on(PROCESS)} ${carryingOn(all, PROCESS, window)}`,
    `unless ${ignoring} (${siblings} unless ${ignoring} ${all} offset ${formatDuration(window)})`,
  ].join(' ');
}

/**
 * Each series' growth in the window. When a bucket's `le` is respelled, as from `1` to `1.0`, the
 * growth between its two series is lost while `_count` keeps it, and would pass for slow requests.
 * Such a bucket's growth is taken as that of `_count`, less that of the observations above it.
 */
export function growthOf(selector: Selector, window: number): string {
  const [series, range] = [formatSelector(selector), formatDuration(window)];
  const growth = `increase(${series}[${range}])`;
  const isBounded = selector.matchers.some(
    ({ label, value }) => label === 'le' && !/Inf/.test(value),
  );
  if (!isBucket(selector) || !isBounded) return growth;

  const count = formatSelector(countOf(selector));
  const now = `(${count} - max without (le) (${series} unless ${series} offset ${range}))`;
  const before = `(${count} offset ${range} - max without (le) (${series} offset ${range}))`;
  // After a restart there are fewer than before, and all of them are new.
  const above = `(${now} - ${before} >= 0 or ${now} and ${before})`;
  return `increase(${count}[${range}]) - ${above} or sum without (le) (${growth})`;
}
