import { unique } from '../../model/collections';
import type { BucketNeed, Selector } from '../../model/indicator';
import { describeLabels } from '../../model/labels';
import { listOf } from '../../model/text';
import { formatSelector } from '../../promql/selector';
import type { Catalog } from './catalog';
import { type Finding, type Subject, withoutLabel } from './subject';

/** A latency threshold has to be a bucket bound on every target. */
export async function bucketFindings({ events, catalog }: Subject): Promise<Finding[]> {
  const needs = events?.buckets ?? [];
  return (await Promise.all(needs.map((need) => findingsOf(need, catalog)))).flat();
}

async function findingsOf(need: BucketNeed, catalog: Catalog): Promise<Finding[]> {
  const { count, bucket, bound } = need;
  if (!(await catalog.exists(count))) return [];
  const spellings = await catalog.values(withoutLabel(bucket, 'le'), 'le');
  const bounds = unique(spellings.map(Number).filter(Number.isFinite)).sort((a, b) => a - b);
  const finding = { level: 'error', code: 'no_bucket' } as const;
  if (!bounds.includes(bound)) {
    const fix =
      bounds.length > 0
        ? `Use one of its bounds: ${bounds.join(', ')}.`
        : 'It has no buckets at all. Check that the metric is a classic histogram.';
    return [{ ...finding, message: `${bucket.metric} has no bucket at ${bound}`, fix }];
  }
  const without = await catalog.query(`${targetsOf(count)} unless ${targetsOf(bucket)}`);
  if (without.length === 0) return [];
  const targets = listOf(without.map(({ labels }) => `{${describeLabels(labels)}}`).sort(), 3);
  const message = `${bucket.metric} has no bucket at ${bound} on ${targets}`;
  return [{ ...finding, message, fix: 'Use a bound that every target has, or add it to these.' }];
}

function targetsOf(selector: Selector): string {
  return `count by (job, instance) (last_over_time(${formatSelector(selector)}[1h]))`;
}
