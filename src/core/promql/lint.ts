/** Mistakes that show in the text of an SLO's selectors, whatever the server holds. */
import { distance } from 'fastest-levenshtein';
import { unique, uniqueBy } from '../model/collections';
import type { Diagnostic } from '../model/diagnostic';
import { type MeasurableIndicator, type Selector, type Term, unsliced } from '../model/indicator';
import { countOf, isBucket, withoutBound } from './buckets';
import { type Expression, selectorOf } from './expression';
import { livenessSelectors, selectorsOf, selectorsOfTerms, termsOf } from './liveness';
import { reduced } from './reduce';
import { scaleOf } from './scale';
import { formatMatcher, formatSelector } from './selector';
import { expressionOf, nodesIn } from './syntax';

/** A way in which a spec is wrong about its data. The message is a clause, with no full stop. */
export type Mistake = Pick<Diagnostic, 'code' | 'message' | 'fix'>;

const COMMON_LABELS = ['job', 'instance', 'namespace', 'code', 'status', 'status_code', 'outcome'];

/** What `validate` warns of. With a server, `check` makes sure, and the result is `error`. */
export function lintSelectors(indicator: MeasurableIndicator): Mistake[] {
  const unbounded = summedBuckets(indicator).filter(({ matchers }) =>
    matchers.every(({ label }) => label !== 'le'),
  );
  return [
    ...uniqueBy(unbounded, formatSelector).map(allBuckets),
    ...[infiniteThreshold, percentRatio, fastBucketAsBad].flatMap((find) => find(indicator) ?? []),
    ...misspeltLabels(selectorsOf(indicator)),
  ];
}

/** Whether `written` is one keystroke from `name`: a letter added, lost, changed or swapped. */
export function isMisspelling(written: string, name: string): boolean {
  const isClose = distance(written.toLowerCase(), name.toLowerCase()) <= 1;
  return written !== name && (isClose || isSwapOf(written, name));
}

function isSwapOf(written: string, name: string): boolean {
  const swapAt = (i: number): string =>
    name.slice(0, i) + name.charAt(i + 1) + name.charAt(i) + name.slice(i + 2);
  return written !== name && [...name].some((_, i) => swapAt(i) === written);
}

/** `node` and `mode` are one letter from `code`, so without a server only swapped letters tell. */
function misspeltLabels(selectors: readonly Selector[]): Mistake[] {
  const labels = unique(selectors.flatMap(({ matchers }) => matchers.map(({ label }) => label)));
  return labels.flatMap((label) => {
    const meant = COMMON_LABELS.find((name) => isSwapOf(label, name));
    if (meant === undefined) return [];
    const message = `the label ${label} looks misspelt, and would match no series`;
    return { code: 'misspelt_label', message, fix: `Did you mean ${meant}?` };
  });
}

/** The bucket selectors whose series are added up across `le`. */
export function summedBuckets(indicator: MeasurableIndicator): Selector[] {
  return termsOf(indicator).flatMap((term) => {
    if (term.kind === 'counter') return [term.selector].filter(isBucket);
    const expression = expressionOf(term.query);
    return expression ? summedIn(expression, false) : [];
  });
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
  return {
    code: 'all_buckets',
    message: `the sum of ${formatSelector(selector)} takes in several buckets, so it counts a request more than once`,
    fix: `Use ${countOf(selector).metric} for the total, and one le for a threshold.`,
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
  if (total.metric !== countOf(bucket).metric) return undefined;
  const message = `the bucket ${formatSelector(bucket)} holds every request, however slow`;
  return { code: 'all_buckets', message, fix: 'Put the latency threshold in le.' };
}

/** A success ratio of 50 (%) would be above any target, and an error ratio 100 times too high. */
export function percentRatio(sliced: MeasurableIndicator): Mistake | undefined {
  const indicator = unsliced(sliced);
  if (indicator.kind === 'events' || scaleOf(expressionOf(indicator.query)) !== 100)
    return undefined;
  if (indicator.kind === 'time_slices') {
    // A percentage may be judged, but not against a fraction such as `>= 99%`, which is 0.99.
    const { op, value } = indicator.goodWhen;
    if (!op.startsWith('>') || value < 0.9 || value >= 1) return undefined;
  }
  const message = 'the query is multiplied by 100, where a ratio from 0 to 1 is needed';
  return { code: 'not_a_ratio', message, fix: 'Remove the factor.' };
}

/** A bucket holds the requests up to its bound, so slow requests are always a difference. */
export function fastBucketAsBad(written: MeasurableIndicator): Mistake | undefined {
  const indicator = unsliced(reduced(written, []).indicator);
  if (indicator.kind !== 'events' || indicator.bad.some(subtracts)) return undefined;
  const bucket = selectorsOfTerms(indicator.bad).find(
    (one) =>
      isBucket(one) &&
      one.matchers.some(({ label, value }) => label === 'le' && !/inf/i.test(value)),
  );
  if (bucket === undefined) return undefined;
  const message = `the bad events are a bucket of ${bucket.metric}, which holds the fast requests`;
  const fix = `Give it as the good events, or subtract it from ${countOf(bucket).metric}.`;
  return { code: 'suspect_selector', message, fix };
}

function subtracts(term: Term): boolean {
  const nodes = term.kind === 'query' ? nodesIn(term.query) : [];
  return term.weight < 0 || nodes.some((node) => node.kind === 'binary' && node.op === '-');
}
