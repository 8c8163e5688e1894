import { formatDuration } from '../../core/model/duration';
import {
  type EventsIndicator,
  type Matcher,
  type Selector,
  unsliced,
} from '../../core/model/indicator';
import { denoise } from '../../core/model/numbers';
import type { Slo } from '../../core/model/slo';
import type { Span } from '../../core/model/time';
import type { Prometheus } from '../../core/prometheus/api';
import { formatMatcher, formatSelector, oneOf, quote } from '../../core/promql/selector';
import type { SignalValue } from './types';

export type Histogram = NonNullable<EventsIndicator['histogram']>;

export const PERCENTILES = { p50: 0.5, p95: 0.95, p99: 0.99 } as const;
export type Percentile = keyof typeof PERCENTILES;

export interface Latency {
  readonly observations: number;
  readonly percentiles: Readonly<Partial<Record<Percentile, SignalValue>>>;
}

const MEASURES_TIME = /duration|latency|seconds/;

/** The SLO's own histogram, or else the one that is named most like its counter. */
export async function findHistogram(
  { indicator }: Slo,
  prometheus: Prometheus,
  span: Span,
): Promise<Histogram | undefined> {
  const events = unsliced(indicator);
  if (events.kind !== 'events') return undefined;
  if (events.histogram) return events.histogram;
  const counter = sharedSelector(events);
  if (counter === undefined) return undefined;

  const matchers = counter.matchers.map(whereLabelled);
  const [stem = ''] = counter.metric.split(/[_.]/);
  // Google refuses a pattern for a metric's name, so all names are listed and sorted out here.
  const names = await prometheus.labelValues('__name__', span);
  const candidates = names
    .filter((name) => name.startsWith(stem) && name.endsWith('_bucket') && MEASURES_TIME.test(name))
    .map((name) => name.slice(0, -'_bucket'.length))
    .filter((name) => sharedWords(name, counter.metric) > 0)
    .sort(
      (a, b) =>
        sharedWords(b, counter.metric) - sharedWords(a, counter.metric) || a.length - b.length,
    );
  for (const metric of candidates) {
    const buckets = formatSelector({ metric: `${metric}_bucket`, matchers });
    const query = `count(last_over_time(${buckets}[${formatDuration(span.end - span.start)}]))`;
    const { series } = await prometheus.query(query, span.end);
    if (series.length > 0) return { selector: { metric, matchers }, native: false };
  }
  return undefined;
}

/** The counter of all events, without what sorts them into good and bad. */
function sharedSelector({ total, classifier }: EventsIndicator): Selector | undefined {
  const selectors = total.flatMap((term) => (term.kind === 'counter' ? term.selector : []));
  const [first] = selectors;
  if (first === undefined) return undefined;
  const isShared = (matcher: Matcher): boolean =>
    selectors
      .filter(({ metric }) => metric === first.metric)
      .every(({ matchers }) => matchers.map(formatMatcher).includes(formatMatcher(matcher)));
  const matchers = first.matchers.filter((one) => one.label !== classifier?.label && isShared(one));
  return { metric: first.metric, matchers };
}

/** A histogram often has fewer labels than its counter. Where it lacks one, all of it matches. */
function whereLabelled(matcher: Matcher): Matcher {
  if (matcher.op === '=') return oneOf(matcher.label, [matcher.value, '']);
  return matcher.op === '=~' ? { ...matcher, value: `${matcher.value}|` } : matcher;
}

/** How many words two names begin with alike. A client's calls are not a server's requests. */
function sharedWords(a: string, b: string): number {
  const wordsOf = (name: string): string[] =>
    name.split(/[_.]/).map((word) => word.replace(/s$/, ''));
  const [left, right] = [wordsOf(a), wordsOf(b)];
  if (left.includes('client') !== right.includes('client')) return 0;
  const unlike = left.findIndex((word, i) => word !== right[i]);
  return unlike === -1 ? left.length : unlike;
}

function growthQuery({ selector, native }: Histogram, window: number): string {
  const series = native ? selector : { ...selector, metric: `${selector.metric}_bucket` };
  const growth = `increase(${formatSelector(series)}[${formatDuration(window)}])`;
  return native ? `sum(${growth})` : `sum by (le) (${growth})`;
}

export function quantileQuery(histogram: Histogram, rank: number, window: number): string {
  return `histogram_quantile(${rank}, ${growthQuery(histogram, window)})`;
}

export async function fetchLatency(
  histogram: Histogram,
  { start, end }: Span,
  prometheus: Prometheus,
): Promise<Latency> {
  const window = end - start;
  const growth = growthQuery(histogram, window);
  const queries = [
    ...Object.entries({ ...PERCENTILES, top: 1 }).map(([name, rank]) => {
      return [name, quantileQuery(histogram, rank, window)] as const;
    }),
    ['count', histogram.native ? `histogram_count(${growth})` : `max(${growth})`] as const,
  ].map(([name, query]) => `label_replace(${query}, "figure", ${quote(name)}, "", "")`);
  const { series } = await prometheus.query(queries.join(' or '), end);
  const figure = (name: string): number =>
    series.find(({ labels }) => labels.figure === name)?.values[0] ?? NaN;

  const readings = Object.keys(PERCENTILES).flatMap((name): [string, SignalValue][] => {
    if (!Number.isFinite(figure(name))) return [];
    // Within a bucket, percentiles are interpolated. Only beyond the last do two of them meet.
    const beyond = figure(name) === figure('top') && { isLowerBound: true };
    return [[name, { value: denoise(figure(name)), ...beyond }]];
  });
  return { observations: figure('count') || 0, percentiles: Object.fromEntries(readings) };
}
