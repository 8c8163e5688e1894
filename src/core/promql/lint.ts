/** Mistakes that show in the text of an SLO's queries, whatever the server holds. */
import { distance } from 'fastest-levenshtein';
import { unique, uniqueBy } from '../model/collections';
import type { Diagnostic } from '../model/diagnostic';
import { type MeasurableIndicator, type Selector, type Term, unsliced } from '../model/indicator';
import { denoise } from '../model/numbers';
import { countOf, isBucket, withoutBound } from './buckets';
import { descendants, type Expression, isComparison, selectorsUnder } from './expression';
import { livenessSelectors, queriesOf, selectorsOf, selectorsOfTerms, termsOf } from './liveness';
import { reduced } from './reduce';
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
  return termsOf(indicator)
    .flatMap((term) =>
      term.kind === 'counter' ? term.selector : summedIn(expressionOf(term.query)),
    )
    .filter(isBucket);
}

function summedIn(node: Expression | undefined, isSummed = false): Selector[] {
  if (node === undefined || node.kind === 'selector') return isSummed ? selectorsUnder(node) : [];
  const { kind, name, by, operands } = node;
  const keepsBuckets = by?.some((label) => label === 'le' || label === 'vmrange') ?? true;
  const isSummedInside =
    kind === 'aggregate'
      ? name === 'sum' && (isSummed || !keepsBuckets)
      : isSummed && !name.startsWith('histogram_');
  return operands.flatMap((operand) => summedIn(operand, isSummedInside));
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
  return term.weight < 0 || nodes.some(({ name }) => name === '-');
}

/** These give a value of the same size as their first operand's. */
const KEEPS_SCALE =
  /^(sum|avg|min|max|(avg|min|max|last)_over_time|clamp_min|label_replace|sort(_desc)?)$/;

/** The constant that a value is multiplied by: 100 in `100 * (1 - a / b)`, and 1 in `100 * a / 100`. */
function scaleOf(node: Expression | undefined): number {
  if (node === undefined || node.modifiers?.startsWith('bool')) return 1;
  const { kind, name, value, operands } = node;
  const [left, right] = operands;
  if (kind === 'range' || KEEPS_SCALE.test(name) || name === 'or' || isComparison(node)) {
    return scaleOf(left);
  }
  if (name === '*') return denoise(scaleOf(left) * scaleOf(right));
  if (name === '/') return denoise(scaleOf(left) / scaleOf(right));
  return name === '-' && left?.kind === 'number' ? scaleOf(right) : (value ?? 1);
}

/** A quantile of these buckets is compared with `limit`, which is in the unit of their bounds. */
export interface QuantileLimit {
  readonly buckets: Selector;
  readonly limit: number;
  /** A quantile that equals the limit is on the same side as those below it. */
  readonly isInclusive: boolean;
}

export function quantileLimits(indicator: MeasurableIndicator): QuantileLimit[] {
  const roots = queriesOf(indicator).flatMap((query) => expressionOf(query) ?? []);
  const written = roots
    .flatMap(descendants)
    .flatMap(({ name, operands: [left, right] }) => limitsOn(left, name, right?.value));
  if (indicator.kind !== 'time_slices') return written;
  return [...written, ...limitsOn(roots[0], indicator.goodWhen.op, indicator.goodWhen.value)];
}

function limitsOn(node: Expression | undefined, op: string, value = 0): QuantileLimit[] {
  const [buckets, other] = /^[<>]/.test(op) && value > 0 ? selectorsUnder(node) : [];
  if (!buckets || other || !isBucket(buckets) || !isScaledQuantile(node)) return [];
  const limit = denoise(value / scaleOf(node));
  return [{ buckets, limit, isInclusive: op === '<=' || op === '>' }];
}

/** Whether the node gives the value of a `histogram_quantile`, times a constant. */
function isScaledQuantile(node: Expression | undefined): boolean {
  if (node === undefined) return false;
  const { kind, name, modifiers, operands } = node;
  const keepsValue =
    kind === 'range' ||
    (/^[*/>]/.test(name) && !modifiers) ||
    (name !== 'sum' && KEEPS_SCALE.test(name));
  return name === 'histogram_quantile' || (keepsValue && operands.some(isScaledQuantile));
}
