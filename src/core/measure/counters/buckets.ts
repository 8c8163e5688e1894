/** A process without the bucket of a latency threshold would have all its requests count as slow. */
import { unique } from '../../model/collections';
import type { BucketNeed } from '../../model/indicator';
import { describeLabels, withoutEmptyLabels } from '../../model/labels';
import { listOf } from '../../model/text';
import { formatInstant, MINUTE, type Span } from '../../model/time';
import { accepts } from '../../promql/match';
import { seriesCountBy } from '../query-runner';
import { Unmeasurable } from '../request';
import { type Process, sumsOf } from './process';
import type { RawCounter } from './raw';
import { lastTime } from './samples';
import { narrowedToProcesses } from './selectors';
import { type PageData, READING_WINDOW } from './sums';

export interface MissingBucket {
  readonly process: Process;
  readonly need: BucketNeed;
  readonly time: number;
}

/** A bucket whose last sample is further behind that of its count has been dropped. */
const LONGEST_LAG = 2 * MINUTE;

/** A boundary of the page at which a process has a count and no bucket. */
export function missingInSums(
  { boundaries, page }: PageData,
  process: Process,
): MissingBucket | undefined {
  for (const need of process.request.indicator.buckets ?? []) {
    const has = (metric: string, i: number): boolean =>
      sumsOf(process).some(
        ({ of, labels, readings }) =>
          of.selector.metric === metric &&
          readings[i] !== undefined &&
          (labels.le === undefined
            ? readsBound(of.selector.matchers, need)
            : Number(labels.le) === need.bound),
      );
    const time = boundaries.findLast(
      (end, i) =>
        end > page.start &&
        end <= page.end &&
        has(need.count.metric, i) &&
        !has(need.bucket.metric, i),
    );
    if (time !== undefined) return { process, need, time };
  }
  return undefined;
}

function readsBound(matchers: BucketNeed['bucket']['matchers'], { bound }: BucketNeed): boolean {
  return matchers.every((matcher) => matcher.label !== 'le' || accepts(matcher, String(bound)));
}

/** The same in raw samples, which also show a bucket that was dropped minutes ago. */
export function missingInSamples(
  process: Process,
  counters: readonly RawCounter[],
  range: Span,
): MissingBucket | undefined {
  for (const need of process.request.indicator.buckets ?? []) {
    const lastOf = (isWanted: (counter: RawCounter) => boolean): number =>
      counters.filter(isWanted).reduce((time, counter) => Math.max(time, lastTime(counter)), 0);
    const ended = lastOf(
      ({ metric, labels }) => metric === need.bucket.metric && Number(labels.le) === need.bound,
    );
    const time = Math.min(
      range.end,
      lastOf(({ metric }) => metric === need.count.metric),
    );
    if (time > range.start && time > ended + LONGEST_LAG) return { process, need, time };
  }
  return undefined;
}

/** The error, with the bounds that the process does have. */
export async function explainMissingBucket(
  { scan }: PageData,
  { process, need, time }: MissingBucket,
): Promise<Unmeasurable> {
  const { metric, matchers } = need.bucket;
  const anyBound = { metric, matchers: matchers.filter(({ label }) => label !== 'le') };
  const { labels } = process.identity;
  const answers = await scan.runner.fetchEach(
    narrowedToProcesses(anyBound, [labels]).map((selector) => ({
      selector,
      span: { start: Math.ceil(time) - READING_WINDOW, end: Math.ceil(time) },
      expression: seriesCountBy(['le']),
    })),
  );
  const bounds = unique(answers.flat().map((series) => Number(series.labels.le)))
    .filter((bound) => Number.isFinite(bound) && bound !== need.bound)
    .sort((a, b) => a - b);
  const advice =
    bounds.length > 0
      ? `Its bounds are ${listOf(bounds.map(String))}. Choose one as the threshold, or add the bucket.`
      : 'It has no buckets at all there. Check that the metric is a classic histogram.';
  const message = `${metric} has no bucket at ${need.bound} on ${describeLabels(withoutEmptyLabels(labels))} at ${formatInstant(time)}. ${advice}`;
  return new Unmeasurable({ code: 'no_bucket', message });
}
