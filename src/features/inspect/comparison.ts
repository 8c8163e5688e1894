/** Rate, errors and percentiles, beside the same time yesterday and last week. */
import { badShare, type Counts, logLikelihoodRatio } from '../../core/engine/counts';
import { coverageOf } from '../../core/engine/data-quality';
import { formatDuration } from '../../core/model/duration';
import { denoise } from '../../core/model/numbers';
import { DAY, lastSpan, MINUTE, type Span, WEEK } from '../../core/model/time';
import { gridBoundaries } from '../../core/model/timeline';
import { conditionsOf } from '../../core/promql/narrow';
import { narrowed } from '../../core/promql/selector';
import type { Inquiry } from './inquiry';
import { type InspectedSlo, measurePart } from './inspected';
import {
  fetchLatency,
  findHistogram,
  type Histogram,
  type Latency,
  type Percentile,
  PERCENTILES,
} from './latency';
import type { Direction, PastSignalValue, Signal, SignalComparison, SignalValue } from './types';

/** What is known of one window. A part without data is missing. */
export interface WindowData {
  readonly counts?: Counts;
  /** So much of the window has no data that the counts give no rate. */
  readonly isPartial?: boolean;
  readonly latency?: Latency;
}

/** Now, yesterday and last week. */
type Windows = readonly [WindowData, WindowData, WindowData];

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
  const dataOf = (i: number): WindowData => ({ ...counts[i], latency: latencies[i] });
  const windows = [dataOf(0), dataOf(1), dataOf(2)] as const;
  const { unit } = inspected.part;
  const signals = [
    ...(unit === 'events' || unit === 'estimates' ? [rateSignal(windows, window)] : []),
    errorSignal(windows),
    ...(histogram ? latencySignals(windows) : []),
  ];
  const name = histogram?.selector.metric ?? null;
  return { comparison: { window: formatDuration(window), histogram: name, signals }, histogram };
}

/** Maintenance and off-hours are left in: this is what the service did, not what counts. */
async function measureCounts(
  inspected: InspectedSlo,
  span: Span,
  context: Inquiry,
): Promise<WindowData> {
  const slo = { ...inspected.slo, maintenance: [], businessHours: [] };
  // A job's series may exist only while it runs, which leaves none of its events unseen.
  const isDaily = span.end - span.start >= DAY;
  const boundaries = isDaily ? [span.start, span.end] : gridBoundaries(span, 5 * MINUTE);
  const counter = await measurePart(
    { ...inspected, slo },
    boundaries,
    context,
    'compare with earlier days',
  );
  if (counter === undefined) return {};
  const isPartial = !isDaily && (coverageOf(counter, span) ?? 0) < LEAST_COVERAGE;
  return { counts: counter.count(span), isPartial };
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

export function rateSignal(windows: Windows, window: number): Signal {
  return signalOf(
    'rate',
    windows.map(({ counts, isPartial }) => (isPartial ? undefined : counts)),
    ({ total }) => ({ value: denoise(total / window) }),
    ({ total: now }, { total: before }) => {
      const total = now + before;
      // Each event is in both counts, which doubles the log-likelihood ratio.
      const gain = logLikelihoodRatio({ total, bad: now }, { total, bad: before }) / 2;
      return gain < LEAST_LOG_LIKELIHOOD ? null : directionOf(now, before, LEAST_FACTOR.traffic);
    },
  );
}

export function errorSignal(windows: Windows): Signal {
  return signalOf(
    'errors',
    windows.map(({ counts }) => (counts?.total ? counts : undefined)),
    (counts) => ({ value: denoise(badShare(counts)) }),
    (now, before) =>
      logLikelihoodRatio(now, before) < LEAST_LOG_LIKELIHOOD
        ? null
        : directionOf(badShare(now), badShare(before), LEAST_FACTOR.errors),
  );
}

export function latencySignals(windows: Windows): Signal[] {
  return (Object.keys(PERCENTILES) as Percentile[]).map((name) =>
    signalOf(
      name,
      windows.map(({ latency }) => {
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
  [now, yesterday, lastWeek]: readonly (T | undefined)[],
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
