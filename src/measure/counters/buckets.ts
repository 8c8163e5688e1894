import { groupBy, unique } from '../../model/collections';
import type { BucketNeed } from '../../model/indicator';
import { describeLabels } from '../../model/labels';
import { listOf } from '../../model/text';
import { formatInstant, MINUTE, type Span } from '../../model/time';
import { selects } from '../../promql/match';
import { byClause } from '../../promql/selector';
import type { QueryRunner } from '../query-runner';
import { Unmeasurable } from '../request';
import type { Target } from './counter';
import type { Growth } from './growth';
import { hourOf, lastTime } from './samples';
import { lastValue } from './scan';
import { narrowedTo } from './selectors';

/** A bucket whose last sample is further behind that of its count has been dropped. */
const LONGEST_LAG = 2 * MINUTE;

/** Without the bucket, every one of a target's requests would count as too slow. */
export async function requireBuckets(
  runner: QueryRunner,
  needs: readonly BucketNeed[],
  page: readonly Growth[],
  span: Span,
): Promise<void> {
  for (const need of needs) {
    const observed = page.filter(({ counter }) => selects(need.count, counter.labels));
    for (const [target, counts] of groupBy(observed, ({ counter }) => counter.target)) {
      const time = timeWithoutBucket(need, target, counts, span);
      if (time !== undefined) throw await missingBucket(runner, need, target, time);
    }
  }
}

function timeWithoutBucket(
  need: BucketNeed,
  target: Target,
  counts: readonly Growth[],
  span: Span,
): number | undefined {
  const buckets = target.counters.filter(({ labels }) => selects(need.bucket, labels));
  const hours = new Set<number>();
  for (const { samples } of buckets) for (const time of samples.times) hours.add(hourOf(time).end);
  const ended = buckets.reduce((time, { samples }) => Math.max(time, lastTime(samples)), 0);
  const isMissing = (time: number): boolean =>
    time > span.start && (time > ended + LONGEST_LAG || !hours.has(hourOf(time).end));
  return counts
    .map(({ counter }) => counter.samples.times.findLast(isMissing))
    .find((time) => time !== undefined);
}

async function missingBucket(
  runner: QueryRunner,
  need: BucketNeed,
  target: Target,
  time: number,
): Promise<Unmeasurable> {
  const { metric, matchers } = need.bucket;
  const anyBound = { metric, matchers: matchers.filter(({ label }) => label !== 'le') };
  const found = await runner.over(
    {
      selector: narrowedTo(anyBound, [target.labels], []),
      ask: (samples) => `count${byClause(['le'])}(${lastValue(samples)})`,
    },
    { start: hourOf(time).start, end: Math.ceil(time) },
  );
  const bounds = unique(found.map(({ labels }) => Number(labels.le)))
    .filter(Number.isFinite)
    .sort((a, b) => a - b);
  const advice =
    bounds.length > 0
      ? `Its bounds are ${listOf(bounds.map(String))}. Choose one as the threshold, or add the bucket.`
      : 'It has no buckets at all there. Check that the metric is a classic histogram.';
  const where = `${describeLabels(target.labels)} at ${formatInstant(time)}`;
  const message = `${metric} has no bucket at ${need.bound} on ${where}. ${advice}`;
  return new Unmeasurable({ code: 'no_bucket', message });
}
