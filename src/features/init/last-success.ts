/** Gauges that hold the time of a job's last success. */
import type { Catalog } from '../../core/diagnose/catalog';
import { unique } from '../../core/model/collections';
import { labelValue } from '../../core/model/labels';
import { ceilTo, DAY, HOUR, MINUTE } from '../../core/model/time';
import { byClause, formatSelector } from '../../core/promql/selector';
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
