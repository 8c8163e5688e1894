/** Rate, errors and percentiles, beside the same time yesterday and last week. */
import { coverageOf } from '../../core/engine/data-quality';
import { formatDuration } from '../../core/model/duration';
import { DAY, lastSpan, MINUTE, type Span, WEEK } from '../../core/model/time';
import { gridBoundaries } from '../../core/model/timeline';
import { conditionsOf } from '../../core/promql/narrow';
import { narrowed } from '../../core/promql/selector';
import {
  errorSignal,
  type Latency,
  latencySignals,
  rateSignal,
  type WindowData,
} from './analysis/comparison';
import type { Inquiry } from './inquiry';
import { type InspectedSlo, measurePart } from './inspected';
import { fetchLatency, findHistogram, type Histogram } from './latency';
import type { SignalComparison } from './types';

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
