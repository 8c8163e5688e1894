import { DAY, floorTo, HOUR, MINUTE } from '../../../core/model/time';
import type { SyntheticSeries } from '../series';
import { counter, type Events, gauge, noise, subset, target, without } from './traffic';

/** A run ends `offset` seconds after each multiple of `every`, and reports all its records then. */
const PIPELINES = [
  { pipeline: 'customer-sync', every: DAY, offset: HOUR, records: 120_000 },
  { pipeline: 'order-analytics', every: DAY, offset: 2 * HOUR, records: 400_000 },
  { pipeline: 'inventory-update', every: HOUR, offset: 10 * MINUTE, records: 5000 },
];
const TROUBLED_PIPELINE = 'order-analytics';

/** Last night, one pipeline lost a tenth of its records and its run failed. */
export function batchHistory(now: number): SyntheticSeries[] {
  const runner = target({ job: 'batch', instance: 'batch-1:9102' }, now);
  return PIPELINES.flatMap(({ pipeline, every, offset, records }) => {
    const lastRunBy = (time: number): number => floorTo(time - offset, every) + offset;
    const badRun = pipeline === TROUBLED_PIPELINE ? lastRunBy(now - 5 * MINUTE) : undefined;
    const isBad = (time: number): boolean => lastRunBy(time) === badRun;
    const random = noise(pipeline);

    const runs: Events = (time, elapsed) => (lastRunBy(time) > time - elapsed ? 1 : 0);
    const failedRuns: Events = (time, elapsed) => (isBad(time) ? runs(time, elapsed) : 0);
    const read: Events = (time, elapsed) =>
      runs(time, elapsed) * Math.round(records * (0.9 + 0.2 * random(time)));
    const rejected = subset(pipeline, read, (time) => (isBad(time) ? 0.1 : 0.0016 * random(-time)));

    const series = (metric: string, outcome: string, flow: Events): SyntheticSeries =>
      counter(runner, metric, { pipeline, outcome }, flow);
    return [
      series('batch_records_total', 'success', without(read, rejected)),
      series('batch_records_total', 'error', rejected),
      series('batch_records_total', 'excluded', subset(pipeline, read, 0.03)),
      series('batch_jobs_total', 'success', without(runs, failedRuns)),
      series('batch_jobs_total', 'failure', failedRuns),
      ...(every === HOUR
        ? [gauge(runner, 'batch_last_success_timestamp_seconds', { pipeline }, lastRunBy)]
        : []),
    ];
  });
}
