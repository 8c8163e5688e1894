/** Jobs: the gauges that hold the time of their last success, and what they push to a Pushgateway. */
import type { Catalog } from '../../core/diagnose/catalog';
import { unique } from '../../core/model/collections';
import type { Selector } from '../../core/model/indicator';
import { labelsKey, labelValue } from '../../core/model/labels';
import { ceilTo, DAY, HOUR, MINUTE, WEEK } from '../../core/model/time';
import type { Series } from '../../core/prometheus/api';
import { byClause, formatSelector, oneOf } from '../../core/promql/selector';
import type { ServiceSeries } from './service-series';

export interface LastSuccess extends ServiceSeries {
  /** The labels that tell its jobs apart. */
  readonly groupBy: readonly string[];
  readonly isInMilliseconds: boolean;
  /** The usual time between successes of the slowest job, if the history has two. */
  readonly interval?: number;
  readonly maxAge: number;
}

/** A config is reloaded when it changes, so its age says nothing. */
export function isLastSuccess(metric: string): boolean {
  const isOther = /reload|config|duration|:|_(total|count|sum|bucket|created)$/.test(metric);
  return !isOther && /last.*succe|succe.*time/.test(metric);
}

/** Between these, a number is a time since 2001, in seconds or else in milliseconds. */
const [EARLIEST, LATEST] = [1e9, 1e10];
const REPLICA_LABELS = ['__name__', 'instance', 'pod'];
/** One run may be late by half the usual interval. */
const SLACK = 1.5;
const DAILY = 26 * HOUR;

/** Undefined unless the values are times: `last_run_success` may as well be 0 or 1. */
export async function fetchLastSuccess(
  own: ServiceSeries,
  { at, ...catalog }: Catalog,
): Promise<LastSuccess | undefined> {
  const selector = formatSelector(own.selector);
  const current = await catalog.query(`${selector} >= ${EARLIEST}`);
  if (current.length === 0) return undefined;
  const isInMilliseconds = current.some(({ values }) => (values[0] ?? 0) > LATEST);
  const perSecond = isInMilliseconds ? 1000 : 1;
  const groupBy = unique(current.flatMap(({ labels }) => Object.keys(labels)))
    .filter((name) => !REPLICA_LABELS.includes(name))
    .filter((name) => unique(current.map(({ labels }) => labelValue(labels, name))).length > 1);

  const query = `min${byClause(groupBy)}(${selector} >= ${EARLIEST}) / ${perSecond}`;
  const month = await catalog.queryRange(query, { start: at - 30 * DAY, end: at }, 15 * MINUTE);
  const intervals = month.flatMap(({ values }) => usualInterval(values) ?? []);
  const interval = intervals.length > 0 ? Math.max(...intervals) : undefined;
  const age = Math.max(...current.map(({ values }) => at - (values[0] ?? 0) / perSecond));
  const limit = interval === undefined ? Math.max(DAILY, SLACK * age) : SLACK * interval;
  const maxAge = Math.min(365 * DAY, ceilTo(limit, limit > 2 * HOUR ? HOUR : 15 * MINUTE));
  return { ...own, groupBy, isInMilliseconds, interval, maxAge };
}

/** The median time between distinct timestamps, to the minute. */
function usualInterval(times: readonly number[]): number | undefined {
  const steps = times.slice(1).map((time, i) => Math.round((time - (times[i] ?? 0)) / MINUTE));
  const sorted = steps.filter((step) => step > 0).sort((a, b) => a - b);
  const median = sorted[Math.floor(sorted.length / 2)];
  return median && median * MINUTE;
}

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
