import { choice, flag, optional } from '../../document/fields';
import {
  type BucketNeed,
  counterTerm,
  type Selector,
  type Term,
  WINDOW,
} from '../../model/indicator';
import { denoise } from '../../model/numbers';
import { leMatcher } from '../../promql/buckets';
import { nativeObservations } from '../../promql/native';
import { byClause, formatSelector, narrowed } from '../../promql/selector';
import { type Binding, boundMetric } from '../binding';

const PER_SECOND = { seconds: 1, milliseconds: 1e3, microseconds: 1e6, nanoseconds: 1e9 };
type Unit = keyof typeof PER_SECOND;
const UNITS = Object.keys(PER_SECOND) as Unit[];

/** The keys of every kind that reads a histogram. */
export const histogramKeys = {
  native: optional(flag, 'The metric is a native histogram.'),
  unit: optional(
    choice(UNITS),
    "The histogram's unit. Default: what its name ends in, else seconds.",
  ),
};

/** Some or all series of a histogram. The selector's metric has no suffix. */
export interface Histogram {
  readonly selector: Selector;
  readonly native: boolean;
  readonly groupBy: readonly string[];
  /** How many of its units make a second. */
  readonly perSecond: number;
}

export function boundHistogram(
  keys: { native?: boolean; unit?: Unit },
  binding: Binding,
): Histogram {
  const { groupBy, report } = binding;
  const named = boundMetric(binding, 'latency');
  if (named.matchers.some(({ label }) => label === 'le')) {
    const message = 'the selector of a histogram cannot choose a bucket';
    const fix = 'Remove the le matcher: the threshold chooses the bucket.';
    report(['source', 'metric'], { code: 'conflict', message, fix });
  }
  const metric = named.metric.replace(/_bucket$|(?<=seconds)_(count|sum)$/, '');
  const perSecond = perSecondOf(metric, keys.unit);
  return { selector: { ...named, metric }, native: keys.native ?? false, groupBy, perSecond };
}

export function perSecondOf(metric: string, unit = unitInName(metric)): number {
  return PER_SECOND[unit];
}

function unitInName(metric: string): Unit {
  if (/[_.](ms|millis|msec)(_bucket)?$/.test(metric)) return 'milliseconds';
  return UNITS.find((unit) => metric.split(/[_.:]/).includes(unit)) ?? 'seconds';
}

export function partOf(histogram: Histogram, ...matchers: Selector['matchers']): Histogram {
  return { ...histogram, selector: narrowed(histogram.selector, ...matchers) };
}

function suffixed({ selector }: Histogram, suffix: string): Selector {
  return { ...selector, metric: `${selector.metric}_${suffix}` };
}

export function observations(histogram: Histogram): Term {
  return histogram.native
    ? nativeObservations(histogram.selector, histogram.groupBy)
    : counterTerm(suffixed(histogram, 'count'));
}

export function bucketNeed(histogram: Histogram, seconds: number): BucketNeed {
  const bound = denoise(seconds * histogram.perSecond);
  const bucket = narrowed(suffixed(histogram, 'bucket'), leMatcher(bound));
  return { count: suffixed(histogram, 'count'), bucket, bound };
}

export function slowerThan(histogram: Histogram, seconds: number): Term[] {
  const { bucket, bound } = bucketNeed(histogram, seconds);
  const quick = histogram.native
    ? nativeObservations(histogram.selector, histogram.groupBy, bound)
    : counterTerm(bucket);
  return [observations(histogram), { ...quick, weight: -1 }];
}

/** A quantile over the window. It has no value where nothing was observed. */
export function quantileQuery(histogram: Histogram, quantile: number): string {
  const { native, groupBy, selector } = histogram;
  const series = formatSelector(native ? selector : suffixed(histogram, 'bucket'));
  const kept = byClause(native ? groupBy : ['le', ...groupBy]);
  return `histogram_quantile(${quantile}, sum${kept}(rate(${series}[${WINDOW}]))) >= 0`;
}
