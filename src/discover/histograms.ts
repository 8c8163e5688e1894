import { groupBy, sum } from '../model/collections';
import { labelValue } from '../model/labels';
import { formatSelector } from '../promql/selector';
import { conventionOf } from './conventions';
import { asStatusCounter } from './counters';
import type { ServiceSeries, ServerAt } from './service-series';

/** A service's latency histogram. The selector names its buckets. */
export interface LatencyHistogram extends ServiceSeries {
  /** Seconds in one unit of `le`. */
  readonly unit: number;
  /** The finite bounds that every target has, as `le` gives them. */
  readonly bounds: readonly number[];
  readonly threshold: number;
  /** The label that holds the HTTP status, if it has one. */
  readonly statusLabel?: string;
}

const OF_REQUESTS = /request|response|http|rpc|handl/;
const OF_TIME = /(duration|latency|_time|_seconds|_milliseconds)(_[a-z]+)?_bucket$/;
const IN_MILLISECONDS = /_(milliseconds|ms)_bucket$|^envoy_|^http[._]server[._]duration_bucket$/;
const IN_OTHER_UNITS = /_(micro|nano)seconds_|_(us|ns|bytes)_/;

/** Histograms that time requests, or the events of one of these counters. */
export function histogramNames(names: readonly string[], counters: readonly string[]): string[] {
  const prefixes = new Set(counters.map(prefixOf));
  return names
    .filter((name) => name.endsWith('_bucket') && !name.includes(':') && !IN_OTHER_UNITS.test(name))
    .filter((name) => {
      const isRelated = OF_REQUESTS.test(name) || prefixes.has(prefixOf(name));
      return conventionOf(name) ?? (isRelated && OF_TIME.test(name));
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

/** Undefined when the service's targets have no bound in common. */
export async function fetchLatencyHistogram(
  own: ServiceSeries,
  { prometheus, at }: ServerAt,
): Promise<LatencyHistogram | undefined> {
  const buckets = formatSelector(own.selector);
  const byBound = async (query: string): Promise<Map<number, number>> => {
    const { series } = await prometheus.query(query, at);
    const spellings = groupBy(series, ({ labels }) => boundOf(labelValue(labels, 'le')));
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
  const counts = today.get(Infinity) ? today : ever;
  const unit = IN_MILLISECONDS.test(own.selector.metric) ? 0.001 : 1;
  const threshold = bounds.find((le) => isEnough(le, unit, counts)) ?? bounds.at(-1);
  const classification = asStatusCounter(own)?.classification;
  const statusLabel = classification?.kind === 'http' ? classification.label : undefined;
  return threshold ? { ...own, unit, bounds, threshold, statusLabel } : undefined;
}

function isEnough(le: number, unit: number, counts: ReadonlyMap<number, number>): boolean {
  const requests = counts.get(Infinity) ?? 0;
  const least = requests < FEWEST_REQUESTS ? GENEROUS : PERCEPTIBLE;
  return le * unit >= least && (counts.get(le) ?? 0) >= NEARLY_ALL * requests;
}

function boundOf(le: string): number {
  return /^\+?inf$/i.test(le) ? Infinity : Number(le);
}
