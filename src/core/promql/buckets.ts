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
  const needOf = (term: Term): BucketNeed | undefined =>
    term.kind === 'counter' ? bucketNeedOf(term.selector) : undefined;
  const needs = [...indicator.bad, ...indicator.total].flatMap((term) => needOf(term) ?? []);
  const buckets = uniqueBy([...(indicator.buckets ?? []), ...needs], ({ bucket }) =>
    formatSelector(bucket),
  );
  const [first] = buckets;
  if (first === undefined || needs.length === 0) return indicator;
  const respelled = (term: Term): Term => {
    const need = needOf(term);
    return need && term.kind === 'counter' ? { ...term, selector: need.bucket } : term;
  };
  const selector = { ...first.count, metric: first.count.metric.replace(/_count$/, '') };
  return {
    ...indicator,
    bad: indicator.bad.map(respelled),
    total: indicator.total.map(respelled),
    buckets,
    histogram: indicator.histogram ?? { selector, native: false },
  };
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
  // `String` turns to exponents for small and large numbers; this never does.
  const decimal = bound.toLocaleString('en-US', {
    useGrouping: false,
    maximumSignificantDigits: 21,
  });
  const sign = exponent < 0 ? '-' : '\\+?';
  return [
    withTrailingZeros(decimal),
    `${withTrailingZeros(mantissa)}[eE]${sign}0*${Math.abs(exponent)}`,
  ];
}

function withTrailingZeros(number: string): string {
  return number.includes('.') ? `${number.replace('.', '\\.')}0*` : `${number}(\\.0+)?`;
}
