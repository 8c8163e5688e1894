/** Rate, errors and percentiles, beside the same time yesterday and last week. */
import { badShare, type Counts, logLikelihoodRatio } from '../../core/engine/counts';
import { coverageOf } from '../../core/engine/data-quality';
import { formatDuration } from '../../core/model/duration';
import {
  type EventsIndicator,
  type Matcher,
  type Selector,
  unsliced,
} from '../../core/model/indicator';
import { denoise } from '../../core/model/numbers';
import type { Slo } from '../../core/model/slo';
import { DAY, lastSpan, MINUTE, type Span, WEEK } from '../../core/model/time';
import { gridBoundaries } from '../../core/model/timeline';
import type { Prometheus } from '../../core/prometheus/api';
import { conditionsOf } from '../../core/promql/narrow';
import { formatMatcher, formatSelector, narrowed, oneOf, quote } from '../../core/promql/selector';
import { type Inquiry, type InspectedSlo, measurePart } from './inspected';
import type { Direction, PastSignalValue, Signal, SignalComparison, SignalValue } from './types';

export type Histogram = NonNullable<EventsIndicator['histogram']>;

const PERCENTILES = { p50: 0.5, p95: 0.95, p99: 0.99 } as const;

type Percentile = keyof typeof PERCENTILES;

interface Latency {
  readonly observations: number;
  readonly percentiles: Readonly<Partial<Record<Percentile, SignalValue>>>;
}

const MEASURES_TIME = /duration|latency|seconds/;

/** With `isPartial`, so much of the window has no data that the counts give no rate. */
type WindowCounts = Counts & { readonly isPartial?: boolean };

/** Now, yesterday and last week. A window without data is undefined. */
type Windows<T> = readonly (T | undefined)[];

// A change is marked when it is both large enough to matter and too large to be chance.
const LEAST_LOG_LIKELIHOOD = 6;
const LEAST_FACTOR = { traffic: 1.3, errors: 2, latency: 1.3 };

/** A percentile rests on the observations beyond it, and wanders when they are few. */
const FEWEST_IN_TAIL = 20;

/** With less of a window covered than this, its rate would look like a drop in traffic. */
const LEAST_COVERAGE = 0.75;

export async function fetchComparison(
  inspected: InspectedSlo,
  window: number,
  context: Inquiry,
): Promise<{ comparison: SignalComparison; histogram?: Histogram }> {
  const spans = [0, DAY, WEEK].map((ago) => lastSpan(window, context.at - ago));
  const [counts, { histogram, latencies = [] } = {}] = await Promise.all([
    Promise.all(spans.map((span) => measureCounts(inspected, span, context))),
    fetchLatencies(inspected, spans, context).catch((error) =>
      context.failed('get percentiles', error, 'no_percentiles'),
    ),
  ]);
  const { unit } = inspected.part;
  const signals = [
    ...(unit === 'events' || unit === 'estimates' ? [rateSignal(counts, window)] : []),
    errorSignal(counts),
    ...(histogram ? latencySignals(latencies) : []),
  ];
  const name = histogram?.selector.metric ?? null;
  return { comparison: { window: formatDuration(window), histogram: name, signals }, histogram };
}

/** Maintenance and off-hours are left in: this is what the service did, not what counts. */
async function measureCounts(
  inspected: InspectedSlo,
  span: Span,
  context: Inquiry,
): Promise<WindowCounts | undefined> {
  const slo = { ...inspected.slo, maintenance: [], businessHours: [] };
  // A job's series may exist only while it runs, which leaves none of its events unseen.
  const isDaily = span.end - span.start >= DAY;
  const boundaries = isDaily ? [span.start, span.end] : gridBoundaries(span, 5 * MINUTE);
  const what = 'compare with earlier days';
  const counter = await measurePart({ ...inspected, slo }, boundaries, context, what);
  if (counter === undefined) return undefined;
  const isPartial = !isDaily && (coverageOf(counter, span) ?? 0) < LEAST_COVERAGE;
  return { ...counter.count(span), isPartial };
}

async function fetchLatencies(
  { slo, conditions, part }: InspectedSlo,
  spans: readonly Span[],
  context: Inquiry,
): Promise<{ histogram?: Histogram; latencies?: Latency[] }> {
  const { prometheus } = context.sourceOf(slo);
  const found = await findHistogram(slo, prometheus, lastSpan(DAY, context.at));
  if (found === undefined) return {};
  const selector = narrowed(found.selector, ...conditions, ...conditionsOf(part.group));
  const histogram = { ...found, selector };
  const latencies = await Promise.all(spans.map((one) => fetchLatency(histogram, one, prometheus)));
  return latencies.some(({ observations }) => observations > 0) ? { histogram, latencies } : {};
}

export function rateSignal(windows: Windows<WindowCounts>, window: number): Signal {
  return signalOf(
    'rate',
    windows.map((counts) => (counts?.isPartial ? undefined : counts)),
    ({ total }) => ({ value: denoise(total / window) }),
    ({ total: now }, { total: before }) => {
      const total = now + before;
      // Each event is in both counts, which doubles the log-likelihood ratio.
      const gain = logLikelihoodRatio({ total, bad: now }, { total, bad: before }) / 2;
      return gain < LEAST_LOG_LIKELIHOOD ? null : directionOf(now, before, LEAST_FACTOR.traffic);
    },
  );
}

export function errorSignal(windows: Windows<Counts>): Signal {
  return signalOf(
    'errors',
    windows.map((counts) => (counts?.total ? counts : undefined)),
    (counts) => ({ value: denoise(badShare(counts)) }),
    (now, before) =>
      logLikelihoodRatio(now, before) < LEAST_LOG_LIKELIHOOD
        ? null
        : directionOf(badShare(now), badShare(before), LEAST_FACTOR.errors),
  );
}

export function latencySignals(windows: Windows<Latency>): Signal[] {
  return (Object.keys(PERCENTILES) as Percentile[]).map((name) =>
    signalOf(
      name,
      windows.map((latency) => {
        const percentile = latency?.percentiles[name];
        return percentile && { percentile, inTail: latency.observations * (1 - PERCENTILES[name]) };
      }),
      ({ percentile }) => percentile,
      (now, before) =>
        Math.min(now.inTail, before.inTail) < FEWEST_IN_TAIL
          ? null
          : directionOf(now.percentile.value, before.percentile.value, LEAST_FACTOR.latency),
    ),
  );
}

function signalOf<T>(
  name: Signal['name'],
  [now, yesterday, lastWeek]: Windows<T>,
  read: (data: T) => SignalValue,
  compare: (now: T, before: T) => Direction | null,
): Signal {
  const past = (before: T | undefined): PastSignalValue | null =>
    before === undefined
      ? null
      : { ...read(before), change: now === undefined ? null : compare(now, before) };
  const current = now === undefined ? null : read(now);
  return { name, now: current, yesterday: past(yesterday), lastWeek: past(lastWeek) };
}

function directionOf(now: number, before: number, factor: number): Direction | null {
  if (now === before) return null;
  if (now >= before * factor) return 'up';
  return now * factor <= before ? 'down' : null;
}

/** The SLO's own histogram, or else the one that is named most like its counter. */
async function findHistogram(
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

async function fetchLatency(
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
