import { uniqueBy } from '../model/collections';
import type { BucketNeed, EventsIndicator, Matcher, Selector, Term } from '../model/indicator';
import { formatSelector, narrowed } from './selector';

export function isBucket({ metric }: Selector): boolean {
  return metric.endsWith('_bucket');
}

export function withoutBound({ metric, matchers }: Selector): Selector {
  return { metric, matchers: matchers.filter(({ label }) => label !== 'le') };
}

/** The `_count` series beside these buckets. */
export function countOf(buckets: Selector): Selector {
  return { ...withoutBound(buckets), metric: buckets.metric.replace(/_bucket$/, '_count') };
}

/** For a selector such as `x_bucket{le="1"}`: that bucket in every spelling, and its count. */
export function bucketNeedOf(selector: Selector): BucketNeed | undefined {
  const le = selector.matchers.find(({ label, op }) => label === 'le' && op === '=');
  const bound = parseFloat(le?.value ?? '');
  if (!isBucket(selector) || !Number.isFinite(bound) || bound !== Number(le?.value))
    return undefined;
  const others = { ...selector, matchers: selector.matchers.filter((matcher) => matcher !== le) };
  return { count: countOf(selector), bucket: narrowed(others, leMatcher(bound)), bound };
}

/** Makes each counter's bucket match in every spelling, and a missing one an error. */
export function withBucketNeeds(indicator: EventsIndicator): EventsIndicator {
  const needs: BucketNeed[] = [];
  const respelled = (term: Term): Term => {
    const need = term.kind === 'counter' && bucketNeedOf(term.selector);
    if (!need) return term;
    needs.push(need);
    return { ...term, selector: need.bucket };
  };
  const [bad, total] = [indicator.bad.map(respelled), indicator.total.map(respelled)];
  const buckets = uniqueBy([...(indicator.buckets ?? []), ...needs], ({ bucket }) =>
    formatSelector(bucket),
  );
  const [first] = buckets;
  if (first === undefined || needs.length === 0) return indicator;
  const selector = { ...first.count, metric: first.count.metric.replace(/_count$/, '') };
  const { histogram = { selector, native: false } } = indicator;
  return { ...indicator, bad, total, buckets, histogram };
}

/**
 * Matches a bucket bound however it is spelled, and no other number. Client libraries and
 * Prometheus versions disagree: 1 may be `1` or `1.0`, and 0.0001 may be `1e-04` or `1.0E-4`.
 */
export function leMatcher(bound: number): Matcher {
  return { label: 'le', op: '=~', value: spellingsOf(bound).join('|') };
}

function spellingsOf(bound: number): string[] {
  if (bound < 0) return spellingsOf(-bound).map((spelling) => `-${spelling}`);
  if (bound === Infinity) return ['\\+?Inf'];
  const [mantissa = '', power = ''] = bound.toExponential().split('e');
  const exponent = Number(power);
  // `String` turns to exponents for small and large numbers. `Intl` never does, but is slow to load.
  const decimal = String(bound).includes('e')
    ? bound.toLocaleString('en-US', { useGrouping: false, maximumSignificantDigits: 21 })
    : String(bound);
  const sign = exponent < 0 ? '-' : '\\+?';
  return [
    withTrailingZeros(decimal),
    `${withTrailingZeros(mantissa)}[eE]${sign}0*${Math.abs(exponent)}`,
  ];
}

function withTrailingZeros(number: string): string {
  return number.includes('.') ? `${number.replace('.', '\\.')}0*` : `${number}(\\.0+)?`;
}
