import type { Catalog } from '../../core/diagnose/catalog';
import { groupBy, sum } from '../../core/model/collections';
import { denoise } from '../../core/model/numbers';
import { formatSelector } from '../../core/promql/selector';
import type { ServiceSeries } from './service-series';
import { softwareOf } from './software';

/** A service's latency histogram. The selector of a classic one names its buckets. */
export interface LatencyHistogram extends ServiceSeries {
  /** Seconds in one unit of `le`. */
  readonly unit: number;
  /** The finite bounds that every target has, as `le` gives them. */
  readonly bounds: readonly number[];
  readonly threshold: number;
}

const OF_REQUESTS = /request|response|http|rpc|handl/;
const OF_TIME = /(duration|latency|_time|_seconds|_milliseconds)(_[a-z]+)?$/;
const IN_MILLISECONDS = /_(milliseconds|ms)(_bucket)?$|^envoy_/;
const IN_OTHER_UNITS = /_((micro|nano)seconds|us|ns|bytes)(_|$)/;

/**
 * The histograms that time requests, or the events of one of these counters. A name that has no
 * `_bucket` may be a native one's, which only a query shows.
 */
export function histogramNames(names: readonly string[], counters: readonly string[]): string[] {
  const [all, prefixes] = [new Set(names), new Set(counters.map(prefixOf))];
  return names.filter((name) => {
    if (/:|_(total|count|sum|max|created)$/.test(name) || all.has(`${name}_bucket`)) return false;
    const base = name.replace(/_bucket$/, '');
    const isRelated = softwareOf(name) || OF_REQUESTS.test(name) || prefixes.has(prefixOf(name));
    const isTime = OF_TIME.test(base) && !IN_OTHER_UNITS.test(base);
    return softwareOf(name)?.histogram === base || (isRelated && isTime);
  });
}

/** `payment` of `payment_initiated_total`. */
export function prefixOf(metric: string): string {
  return metric.replace(/s?[._].*/s, '');
}

/** The threshold is the first bound that nearly all requests have met. */
const NEARLY_ALL = 0.995;

/** Nobody notices less than this many seconds, so a tighter threshold would page for nothing. */
const PERCEPTIBLE = 0.1;

/** A few quick requests prove little, so until there are this many the threshold is generous. */
const FEWEST_REQUESTS = 1000;
const GENEROUS = 1;

/** A native histogram takes any threshold, so it is offered these, in seconds. */
const ROUND_THRESHOLDS = [0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60];

/** Undefined when the service's targets have no bound in common. */
export async function fetchLatencyHistogram(
  own: ServiceSeries,
  catalog: Catalog,
): Promise<LatencyHistogram | undefined> {
  const { metric } = own.selector;
  const unit = IN_MILLISECONDS.test(softwareOf(metric)?.histogram ?? metric) ? 0.001 : 1;
  const [bounds, counts] = await (own.isNative
    ? fetchNativeCounts(own, unit, catalog)
    : fetchBucketCounts(own, catalog));
  const requests = counts.get(Infinity) ?? 0;
  const least = requests < FEWEST_REQUESTS ? GENEROUS : PERCEPTIBLE;
  const isEnough = (le: number): boolean =>
    le * unit >= least && (counts.get(le) ?? 0) >= NEARLY_ALL * requests;
  const threshold = bounds.find(isEnough) ?? bounds.at(-1);
  return threshold ? { ...own, unit, bounds, threshold } : undefined;
}

/** The bounds to choose from, and the requests within each. Under `Infinity` are all of them. */
type BoundCounts = [bounds: number[], counts: Map<number, number>];

async function fetchNativeCounts(
  { selector }: ServiceSeries,
  unit: number,
  catalog: Catalog,
): Promise<BoundCounts> {
  const series = formatSelector(selector);
  const bounds = ROUND_THRESHOLDS.map((seconds) => denoise(seconds / unit));
  const counts = [...bounds, Infinity].map(async (bound) => {
    const share =
      bound === Infinity ? '' : ` * (histogram_fraction(-Inf, ${bound}, ${series}) >= 0)`;
    const [answer] = await catalog.query(`sum(histogram_count(${series})${share})`);
    return [bound, answer?.values[0] ?? 0] as const;
  });
  return [bounds, new Map(await Promise.all(counts))];
}

async function fetchBucketCounts(own: ServiceSeries, catalog: Catalog): Promise<BoundCounts> {
  const buckets = formatSelector(own.selector);
  const byBound = async (query: string): Promise<Map<number, number>> => {
    const series = await catalog.query(query);
    const spellings = groupBy(series, ({ labels }) =>
      Number(labels.le?.replace(/inf$/i, 'Infinity')),
    );
    return new Map([...spellings].map(([le, all]) => [le, sum(all.flatMap((it) => it.values))]));
  };
  const [seriesCounts, today, ever] = await Promise.all([
    byBound(`count by (le) (last_over_time(${buckets}[15m]))`),
    byBound(`sum by (le) (increase(${buckets}[1d]))`),
    byBound(`sum by (le) (last_over_time(${buckets}[15m]))`),
  ]);
  const bounds = [...seriesCounts.keys()]
    .filter(
      (le) => Number.isFinite(le) && le > 0 && seriesCounts.get(le) === seriesCounts.get(Infinity),
    )
    .sort((a, b) => a - b);

  // A server that has just started has seen no growth yet, so the counters' values stand in.
  return [bounds, today.get(Infinity) ? today : ever];
}
