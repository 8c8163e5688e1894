import type { Catalog, Finding } from '../../core/diagnose/catalog';
import type { MeasurableIndicator, Selector } from '../../core/model/indicator';
import { labelsKey } from '../../core/model/labels';
import { isPerPush } from '../../core/model/slo';
import { MINUTE, WEEK } from '../../core/model/time';
import type { Series } from '../../core/prometheus/api';
import { byClause, formatSelector, oneOf } from '../../core/promql/selector';

const STEP = 15 * MINUTE;

/** A running total falls only when its job starts afresh. Each run's own count falls every other time. */
const LEAST_FALLS = 1 / 4;

/**
 * A Pushgateway shows what was pushed last. Where each run pushes its own counts, reading them as a
 * running total loses events, so the spec has to declare it.
 */
export async function findPerPushCounts(
  indicator: MeasurableIndicator,
  selector: Selector,
  catalog: Catalog,
): Promise<Finding[]> {
  const isOfCounters =
    indicator.kind === 'events' && indicator.total.every(({ kind }) => kind === 'counter');
  if (!isOfCounters || isPerPush(indicator)) return [];
  const jobs = await catalog.listValues(selector, 'job');
  const pushTime = { metric: 'push_time_seconds', matchers: [oneOf('job', jobs)] };
  if (jobs.length === 0 || !(await catalog.hasSeries(pushTime))) return [];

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
  if (changes.length < 2 || !(neverGrows || falls >= Math.max(2, changes.length * LEAST_FALLS)))
    return [];
  return [
    {
      code: 'per_push_counts',
      message: `${selector.metric} is on a Pushgateway and falls or stays the same from one push to the next, so each push seems to hold one run's own counts`,
      fix: 'Add counts: per_push under source. Read as a running total, these counts lose events.',
    },
  ];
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
