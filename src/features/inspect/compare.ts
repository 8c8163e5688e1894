/** Rate, errors and percentiles, beside the same time yesterday and last week. */
import { coverageOf } from '../../core/engine/data-quality';
import { formatDuration } from '../../core/model/duration';
import type { Note } from '../../core/model/note';
import { DAY, lastSpan, MINUTE, type Span, WEEK } from '../../core/model/time';
import { gridBoundaries } from '../../core/model/timeline';
import type { Context } from '../../core/project/context';
import { QueryError } from '../../core/prometheus/api';
import { conditionsOf } from '../../core/promql/narrow';
import { errorSignal, latencySignals, rateSignal, type WindowData } from './analysis/comparison';
import { type InspectedSlo, measurePart } from './inspected';
import { fetchLatency, findHistogram, type Histogram, narrowedHistogram } from './latency';
import type { SignalComparison } from './types';

interface Compared {
  readonly comparison: SignalComparison;
  readonly histogram?: Histogram;
  readonly notes: readonly Note[];
}

interface Latencies {
  readonly histogram?: Histogram;
  readonly latencies: readonly WindowData['latency'][];
  readonly notes: readonly Note[];
}

/** With less of a window covered than this, its rate would look like a drop in traffic. */
const LEAST_COVERAGE = 0.75;

export async function fetchComparison(
  inspected: InspectedSlo,
  window: number,
  context: Context,
): Promise<Compared> {
  const spans = [0, DAY, WEEK].map((ago) => lastSpan(window, context.at - ago));
  const [counts, { histogram, latencies, notes }] = await Promise.all([
    Promise.all(spans.map((span) => measureCounts(inspected, span, context))),
    fetchLatencies(inspected, spans, context),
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
  return {
    comparison: { window: formatDuration(window), histogram: name, signals },
    histogram,
    notes,
  };
}

/** Maintenance and off-hours are left in: this is what the service did, not what counts. */
async function measureCounts(
  inspected: InspectedSlo,
  span: Span,
  context: Context,
): Promise<WindowData> {
  const slo = { ...inspected.slo, maintenance: [], businessHours: [] };
  // A job's series may exist only while it runs, which leaves none of its events unseen.
  const isDaily = span.end - span.start >= DAY;
  const boundaries = isDaily ? [span.start, span.end] : gridBoundaries(span, 5 * MINUTE);
  const counter = await measurePart({ ...inspected, slo }, boundaries, context);
  if (counter === undefined) return {};
  const isPartial = !isDaily && (coverageOf(counter, span) ?? 0) < LEAST_COVERAGE;
  return { counts: counter.count(span), isPartial };
}

async function fetchLatencies(
  { slo, conditions, part }: InspectedSlo,
  spans: readonly Span[],
  context: Context,
): Promise<Latencies> {
  const { prometheus } = context.sourceOf(slo);
  try {
    const found = await findHistogram(slo, prometheus, lastSpan(DAY, context.at));
    if (found === undefined) return { latencies: [], notes: [] };
    const histogram = narrowedHistogram(found, [...conditions, ...conditionsOf(part.group)]);
    const latencies = await Promise.all(
      spans.map((span) => fetchLatency(histogram, span, prometheus)),
    );
    const isKnown = latencies.some(({ observations }) => observations > 0);
    return { histogram: isKnown ? histogram : undefined, latencies, notes: [] };
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    const message = `Could not get percentiles. ${error.message}`;
    return { latencies: [], notes: [{ code: 'no_percentiles', message }] };
  }
}
