import { unique } from '../../model/collections';
import { HOUR } from '../../model/time';
import { type Binding, boundMetric, labelOf } from '../native/binding';
import type { Source } from '../native/source';
import type { Measure } from './measure';
import { byBoundOutcome, layeredOutcomes, sortedByOutcome } from './outcomes';

/** A nightly job may report nothing for a day, and then run late. */
export const BETWEEN_RUNS = 26 * HOUR;

/** The records that a pipeline handles. */
export function byRecords(binding: Binding): Measure {
  const records = boundMetric(binding, binding.defaults.metrics?.records, 'batch_records_total');
  return byBoundOutcome(records, binding);
}

/** The runs of a pipeline. They share the records' labels and outcomes, unless they have their own. */
export function byJobs(binding: Binding): Measure {
  const { source, defaults } = binding;
  const own: Source = source.jobs ?? {};
  const labels = { ...source.labels, ...own.labels };
  const forJobs = { ...binding, source: { metric: own.metric, labels } };
  const shared = layeredOutcomes(source.outcomes, defaults.outcomes);
  const placed = Object.values(shared).flat();
  const plus = (values: string[], usual: string): string[] =>
    placed.includes(usual) ? values : unique([...values, usual]);
  const lists = layeredOutcomes(own.outcomes, {
    success: plus(shared.success, 'success'),
    error: plus(shared.error, 'failure'),
    excluded: shared.excluded,
  });
  const runs = boundMetric(forJobs, defaults.metrics?.jobs, 'batch_jobs_total');
  return { ...sortedByOutcome(runs, labelOf(forJobs, 'outcome'), lists), aspect: 'jobs' };
}
