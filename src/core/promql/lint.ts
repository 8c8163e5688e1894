/** Mistakes that show in the text of an SLO's selectors, whatever the server holds. */
import { unique, uniqueBy } from '../model/collections';
import type { Diagnostic } from '../model/diagnostic';
import { type MeasurableIndicator, type Selector, unsliced } from '../model/indicator';
import { isBucket, withoutBound } from './buckets';
import { type Expression, selectorOf } from './expression';
import { livenessSelectors, selectorsOf } from './liveness';
import { formatMatcher, formatSelector } from './selector';
import { expressionOf } from './syntax';

type Mistake = Pick<Diagnostic, 'code' | 'message' | 'fix'>;

const COMMON_LABELS = ['job', 'instance', 'namespace', 'code', 'status', 'status_code', 'outcome'];

/** What `validate` warns of. With a server, `check` makes sure, and the result is `error`. */
export function lintSelectors(indicator: MeasurableIndicator): Mistake[] {
  const unbounded = summedBuckets(indicator).filter(({ matchers }) =>
    matchers.every(({ label }) => label !== 'le'),
  );
  return [
    ...uniqueBy(unbounded, formatSelector).map(allBuckets),
    ...[infiniteThreshold(indicator) ?? []].flat(),
    ...misspeltLabels(selectorsOf(indicator)),
  ];
}

/** Whether `written` is one keystroke from `name`: a letter added, lost, changed or swapped. */
export function isMisspelling(written: string, name: string): boolean {
  const [a, b] = differingParts(written, name);
  return written !== name && ((a.length <= 1 && b.length <= 1) || isSwap(a, b));
}

/** The two words in lower case, without the start and the end that they share. */
function differingParts(first: string, second: string): [string, string] {
  let [a, b] = [first.toLowerCase(), second.toLowerCase()];
  while (a !== '' && a[0] === b[0]) [a, b] = [a.slice(1), b.slice(1)];
  while (a !== '' && a.at(-1) === b.at(-1)) [a, b] = [a.slice(0, -1), b.slice(0, -1)];
  return [a, b];
}

function isSwap(a: string, b: string): boolean {
  return a.length === 2 && b === `${a[1]}${a[0]}`;
}

/** `node` and `mode` are one letter from `code`, so without a server only swapped letters tell. */
function misspeltLabels(selectors: readonly Selector[]): Mistake[] {
  const labels = unique(selectors.flatMap(({ matchers }) => matchers.map(({ label }) => label)));
  return labels.flatMap((label) => {
    const meant = COMMON_LABELS.find((name) => isSwap(...differingParts(label, name)));
    if (meant === undefined) return [];
    const message = `the label ${label} looks misspelt, and would match no series`;
    return { code: 'misspelt_label', message, fix: `Did you mean ${meant}?` };
  });
}

/** The bucket selectors whose series are added up across `le`. */
export function summedBuckets(sliced: MeasurableIndicator): Selector[] {
  const indicator = unsliced(sliced);
  const inQuery = (query: string): Selector[] => {
    const expression = expressionOf(query);
    return expression ? summedIn(expression, false) : [];
  };
  if (indicator.kind !== 'events') return inQuery(indicator.query);
  return [...indicator.total, ...indicator.bad].flatMap((term) =>
    term.kind === 'counter' ? [term.selector].filter(isBucket) : inQuery(term.query),
  );
}

function summedIn(expression: Expression, isSummed: boolean): Selector[] {
  const selector = selectorOf(expression);
  if (selector) return isSummed && isBucket(selector) ? [selector] : [];
  const inside = (summed: boolean): Selector[] =>
    expression.operands.flatMap((operand) => summedIn(operand, summed));
  if (expression.kind === 'call' && expression.name.startsWith('histogram_')) return inside(false);
  if (expression.kind !== 'aggregate') return inside(isSummed);
  const keepsBuckets = expression.by?.some((label) => ['le', 'vmrange'].includes(label)) ?? true;
  return inside(expression.name === 'sum' && (isSummed || !keepsBuckets));
}

export function allBuckets(selector: Selector): Mistake {
  const count = selector.metric.replace(/_bucket$/, '_count');
  return {
    code: 'all_buckets',
    message: `the sum of ${formatSelector(selector)} takes in several buckets, so it counts a request more than once`,
    fix: `Use ${count} for the total, and one le for a threshold.`,
  };
}

/** Good requests taken from the `+Inf` bucket are all requests, however slow. */
export function infiniteThreshold(indicator: MeasurableIndicator): Mistake | undefined {
  const selectors = selectorsOf(indicator);
  const scopeOf = (selector: Selector): string =>
    withoutBound(selector).matchers.map(formatMatcher).sort().join();
  const [bucket, ...otherBuckets] = selectors.filter(isBucket);
  const isInfinite = bucket?.matchers.some(
    ({ label, value }) => label === 'le' && value === '+Inf',
  );
  if (!bucket || !isInfinite || otherBuckets.length > 0) return undefined;
  const total = livenessSelectors(indicator).find(({ metric }) => metric.endsWith('_count'));
  if (selectors.length > 2 || !total || scopeOf(total) !== scopeOf(bucket)) return undefined;
  if (total.metric.replace(/_count$/, '_bucket') !== bucket.metric) return undefined;
  const message = `the bucket ${formatSelector(bucket)} holds every request, however slow`;
  return { code: 'all_buckets', message, fix: 'Put the latency threshold in le.' };
}
