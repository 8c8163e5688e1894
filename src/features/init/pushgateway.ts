import type { Selector } from '../../core/model/indicator';
import { formatSelector } from '../../core/promql/selector';
import { recently, type ServerAt } from './service-series';

export const PUSH_TIME = 'push_time_seconds';

/** Scraped without `honor_labels`, a pushed job's name is in `exported_job`. */
export async function fetchPushedJobs(server: ServerAt): Promise<string[]> {
  const names = await Promise.all([
    server.prometheus.labelValues('job', recently(server), `${PUSH_TIME}{exported_job=""}`),
    server.prometheus.labelValues('exported_job', recently(server), PUSH_TIME),
  ]);
  return names.flat();
}

/** What a job's pushes hold. `unknown`: there have been too few to tell. */
export type PushedCounts = 'per_push' | 'cumulative' | 'unknown';

const FEWEST_CHANGES = 3;
/** A running total falls only when its job starts afresh. A run's own count falls every other time. */
const LEAST_FALLS = 1 / 4;

export async function fetchPushedCounts(
  counter: Selector,
  { prometheus, at }: ServerAt,
): Promise<PushedCounts> {
  const week = `${formatSelector(counter)}[1w]`;
  const queries = [`sum(resets(${week}))`, `sum(changes(${week}))`, `max(changes(${week}))`];
  const [falls = 0, changes = 0, mostChanges = 0] = await Promise.all(
    queries.map(async (query) => (await prometheus.query(query, at)).series[0]?.values[0]),
  );
  if (falls > 0 && falls >= changes * LEAST_FALLS) return 'per_push';
  return mostChanges >= FEWEST_CHANGES ? 'cumulative' : 'unknown';
}
