/** Rate, errors and percentiles, beside the same time yesterday and last week. */
import { lastSpan } from '../../engine/counts';
import { coverageOf } from '../../engine/doubts';
import {
  errorSignal,
  latencySignals,
  rateSignal,
  type Sample,
} from '../../engine/incident/changes';
import { formatDuration } from '../../model/duration';
import type { Comparison } from '../../model/inspection';
import type { Note } from '../../model/note';
import { DAY, MINUTE, type Span, WEEK } from '../../model/time';
import { gridBoundaries } from '../../model/timeline';
import { QueryError } from '../../prometheus/api';
import type { Context } from '../context';
import { type Histogram, histogramOf, latencyIn, narrowedHistogram } from './latency';
import { conditionsOf } from './narrow';
import { measurePart, type Subject } from './survey';

interface Compared {
  readonly comparison: Comparison;
  readonly histogram?: Histogram;
  readonly notes: readonly Note[];
}

interface Latencies {
  readonly histogram?: Histogram;
  readonly latencies: readonly Sample['latency'][];
  readonly notes: readonly Note[];
}

/** With less of a window covered than this, its rate would look like a drop in traffic. */
const LEAST_COVERAGE = 0.75;

export async function compare(
  subject: Subject,
  window: number,
  context: Context,
): Promise<Compared> {
  const spans = [0, DAY, WEEK].map((ago) => lastSpan(window, context.at - ago));
  const [counts, { histogram, latencies, notes }] = await Promise.all([
    Promise.all(spans.map((span) => countsIn(subject, span, context))),
    latenciesIn(subject, spans, context),
  ]);
  const sample = (i: number): Sample => ({ ...counts[i], latency: latencies[i] });
  const samples = [sample(0), sample(1), sample(2)] as const;
  const { unit } = subject.part;
  const signals = [
    ...(unit === 'events' || unit === 'estimates' ? [rateSignal(samples, window)] : []),
    errorSignal(samples),
    ...(histogram ? latencySignals(samples) : []),
  ];
  const name = histogram?.selector.metric ?? null;
  return {
    comparison: { window: formatDuration(window), histogram: name, signals },
    histogram,
    notes,
  };
}

/** Maintenance and off-hours are left in: this is what the service did, not what counts. */
async function countsIn(subject: Subject, span: Span, context: Context): Promise<Sample> {
  const slo = { ...subject.slo, maintenance: [], businessHours: [] };
  // A job's series may exist only while it runs, which leaves none of its events unseen.
  const isDaily = span.end - span.start >= DAY;
  const boundaries = isDaily ? [span.start, span.end] : gridBoundaries(span, 5 * MINUTE);
  const counter = await measurePart({ ...subject, slo }, boundaries, context);
  if (counter === undefined) return {};
  const isPartial = !isDaily && (coverageOf(counter, span) ?? 0) < LEAST_COVERAGE;
  return { counts: counter.count(span), isPartial };
}

async function latenciesIn(
  { slo, conditions, part }: Subject,
  spans: readonly Span[],
  context: Context,
): Promise<Latencies> {
  const { prometheus } = context.sourceOf(slo);
  try {
    const found = await histogramOf(slo, prometheus, lastSpan(DAY, context.at));
    if (found === undefined) return { latencies: [], notes: [] };
    const histogram = narrowedHistogram(found, [...conditions, ...conditionsOf(part.group)]);
    const latencies = await Promise.all(
      spans.map((span) => latencyIn(histogram, span, prometheus)),
    );
    const isKnown = latencies.some(({ observations }) => observations > 0);
    return { histogram: isKnown ? histogram : undefined, latencies, notes: [] };
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    const message = `Could not get percentiles. ${error.message}`;
    return { latencies: [], notes: [{ code: 'no_percentiles', message }] };
  }
}
