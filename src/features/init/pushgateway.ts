import type { Catalog } from '../../core/diagnose/catalog';
import type { Selector } from '../../core/model/indicator';
import { labelsKey } from '../../core/model/labels';
import { MINUTE, WEEK } from '../../core/model/time';
import type { Series } from '../../core/prometheus/api';
import { byClause, formatSelector, oneOf } from '../../core/promql/selector';

export const PUSH_TIME = 'push_time_seconds';

/** Scraped without `honor_labels`, a pushed job's name is in `exported_job`. */
export async function fetchPushedJobs(catalog: Catalog): Promise<string[]> {
  const series = await catalog.query(`count by (job, exported_job) (${PUSH_TIME})`);
  return series.map(({ labels }) => labels.exported_job ?? labels.job ?? '');
}

/** What a job's pushes hold. `unknown`: there have been too few to tell. */
export type PushedCounts = 'per_push' | 'cumulative' | 'unknown';

const STEP = 15 * MINUTE;

/** A running total falls only when its job starts afresh. Each run's own count falls every other time. */
const LEAST_FALLS = 1 / 4;
const FEWEST_RISES = 3;

/** Undefined unless the counter is on a Pushgateway. */
export async function fetchPushedCounts(
  selector: Selector,
  catalog: Catalog,
): Promise<PushedCounts | undefined> {
  const jobs = await catalog.listValues(selector, 'job');
  const pushTime = { metric: PUSH_TIME, matchers: [oneOf('job', jobs)] };
  if (jobs.length === 0 || !(await catalog.hasSeries(pushTime))) return undefined;

  const groupingKey = byClause(await catalog.listLabels(pushTime));
  const fetchWeek = (query: string): Promise<Series[]> =>
    catalog.queryRange(query, { start: catalog.at - WEEK, end: catalog.at }, STEP);
  const [pushes, counts] = await Promise.all([
    fetchWeek(`max${groupingKey}(${formatSelector(pushTime)})`),
    fetchWeek(`sum${groupingKey}(${formatSelector(selector)})`),
  ]);
  const pushesOf = new Map(pushes.map((series) => [labelsKey(series.labels), series]));
  const changes = counts.flatMap((count) =>
    changesAtPushes(count, pushesOf.get(labelsKey(count.labels))),
  );
  const falls = changes.filter((change) => change < 0).length;
  const neverGrows = changes.every((change) => change <= 0);
  if (changes.length < 2) return 'unknown';
  if (neverGrows || falls >= Math.max(2, changes.length * LEAST_FALLS)) return 'per_push';
  return changes.length - falls >= FEWEST_RISES ? 'cumulative' : 'unknown';
}

/** How much the count changed at each new push, leaving out pushes of no events after no events. */
function changesAtPushes({ times, values }: Series, pushes: Series | undefined): number[] {
  const pushedAt = new Map(pushes?.times.map((time, i) => [time, pushes.values[i]]));
  return times.slice(1).flatMap((time, i) => {
    const [earlier, later] = [pushedAt.get(times[i] ?? NaN), pushedAt.get(time)];
    const [before = 0, after = 0] = [values[i], values[i + 1]];
    const isNewPush = earlier !== undefined && later !== undefined && later > earlier;
    return isNewPush && before + after > 0 ? after - before : [];
  });
}
