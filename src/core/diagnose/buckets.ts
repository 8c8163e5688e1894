/** A latency threshold has to be one bucket bound, and one that every target has. */
import { unique } from '../model/collections';
import { type MeasurableIndicator, type Selector, unsliced } from '../model/indicator';
import { describeLabels } from '../model/labels';
import { listOf } from '../model/text';
import { floorTo, HOUR, type Span } from '../model/time';
import { bucketNeedOf, countOf, isBucket, withoutBound } from '../promql/buckets';
import {
  allBuckets,
  infiniteThreshold,
  type Mistake,
  type QuantileLimit,
  quantileLimits,
  summedBuckets,
} from '../promql/lint';
import { selectorsOf } from '../promql/liveness';
import { accepts } from '../promql/match';
import { formatSelector } from '../promql/selector';
import type { Catalog } from './catalog';

interface Options {
  /** When every target must have had the bucket. */
  readonly span: Span;
  /** Counting counters has already made sure of each threshold. */
  readonly areThresholdsChecked: boolean;
}

export async function findBucketMistakes(
  indicator: MeasurableIndicator,
  catalog: Catalog,
  { span, areThresholdsChecked }: Options,
): Promise<Mistake[]> {
  const infinite = infiniteThreshold(indicator);
  if (infinite) return [infinite];
  const events = unsliced(indicator);
  const needs = (events.kind === 'events' && events.buckets) || [];
  const summed = summedBuckets(indicator).map(formatSelector);
  const buckets = selectorsOf(indicator).filter(isBucket);
  const mistakes = buckets.map((written) => {
    const text = formatSelector(written);
    const need =
      needs.find(({ bucket }) => formatSelector(bucket) === text) ?? bucketNeedOf(written);
    if (need && areThresholdsChecked) return [];
    const bucket = { selector: need?.bucket ?? written, bound: need?.bound };
    return checkBucket({ ...bucket, isSummed: summed.includes(text) }, span, catalog);
  });
  const limits = quantileLimits(indicator).map((limit) => checkQuantileLimit(limit, catalog));
  return (await Promise.all([...mistakes, ...limits])).flat();
}

/** `histogram_quantile` never gives more than the last finite bound, however slow the requests are. */
async function checkQuantileLimit(
  { buckets, limit, isInclusive }: QuantileLimit,
  catalog: Catalog,
): Promise<Mistake[]> {
  const last = boundsIn(await catalog.listValues(buckets, 'le')).findLast(Number.isFinite);
  if (last === undefined || last > limit || (last === limit && !isInclusive)) return [];
  const message = `a quantile of ${buckets.metric} can never exceed ${limit}, because the last bucket ends at ${last}`;
  const fix = `Use a limit below ${last}, or add a higher bucket.`;
  return [{ code: 'no_bucket', message, fix }];
}

interface Bucket {
  readonly selector: Selector;
  /** Undefined where `le` is a pattern, or is not matched at all. */
  readonly bound: number | undefined;
  readonly isSummed: boolean;
}

async function checkBucket(bucket: Bucket, span: Span, catalog: Catalog): Promise<Mistake[]> {
  const { selector, bound, isSummed } = bucket;
  const matchers = selector.matchers.filter(({ label }) => label === 'le');
  if (matchers.length === 0 && !isSummed) return [];
  const spellings = await catalog.listValues(withoutBound(selector), 'le');
  const matched = boundsIn(spellings.filter((le) => matchers.every((one) => accepts(one, le))));
  if (matched.length > 1) return isSummed ? [allBuckets(selector)] : [];
  if (matchers.length === 0) return [];

  const wanted = bound ?? matchers.map(({ value }) => value).join(', ');
  const message = `the histogram ${selector.metric} has no bucket at ${wanted}`;
  if (matched.length === 0) {
    const bounds = boundsIn(spellings).filter(Number.isFinite);
    if (bounds.length === 0 && !(await catalog.hasSeries(countOf(selector)))) return [];
    const fix =
      bounds.length > 0
        ? `Use one of its bounds: ${bounds.join(', ')}.`
        : 'It has no buckets at all. Check that the metric is a classic histogram.';
    return [{ code: 'no_bucket', message, fix }];
  }
  const targets = await findTargetsWithout(selector, span, catalog);
  if (targets.length === 0) return [];
  const fix = 'Use a bound that every target has, or add it to these.';
  return [{ code: 'no_bucket', message: `${message} on ${listOf(targets, 3)}`, fix }];
}

function boundsIn(spellings: readonly string[]): number[] {
  const bounds = spellings.map((le) => (/^\+?inf$/i.test(le) ? Infinity : Number(le)));
  return unique(bounds).sort((a, b) => a - b);
}

/** The targets that observed requests in some hour of the span, and lacked the bucket in that hour. */
async function findTargetsWithout(
  bucket: Selector,
  { start, end }: Span,
  catalog: Catalog,
): Promise<string[]> {
  const [observing, having] = [countOf(bucket), bucket].map(
    (selector) => `count by (job, instance) (last_over_time(${formatSelector(selector)}[1h]))`,
  );
  const hours = { start: end - Math.max(0, floorTo(end - start, HOUR) - HOUR), end };
  const series = await catalog.queryRange(`${observing} unless ${having}`, hours, HOUR);
  return unique(series.map(({ labels }) => `{${describeLabels(labels)}}`)).sort();
}
