import type { Catalog } from '../../core/diagnose/catalog';
import { sum } from '../../core/model/collections';
import type { Selector } from '../../core/model/indicator';
import { labelValue } from '../../core/model/labels';
import { HOUR, type Span, WEEK } from '../../core/model/time';
import { type Prometheus, QueryError } from '../../core/prometheus/api';
import { formatSelector, narrowed, oneOf } from '../../core/promql/selector';
import { type ServiceSeries, valuesIn } from './service-series';
import { isCounter, isRunCount, rankOf, softwareOf } from './software';
import { type Classification, classificationOf, STATUS_LABELS } from './statuses';

/** A service's counter, with a label that says how each event ended. */
export type StatusCounter = ServiceSeries & Classification;

/** The counters that may have a status. The index tells which do; without it, each is tried. */
export async function fetchCounterNames(
  names: readonly string[],
  prometheus: Prometheus,
  span: Span,
): Promise<string[]> {
  const withLabel = (label: string): Promise<readonly string[]> =>
    prometheus.labelValues('__name__', span, `{${label}!=""}`).catch((error: unknown) => {
      if (error instanceof QueryError && error.kind === 'bad_query') return names;
      throw error;
    });
  const labelled = new Set((await Promise.all(STATUS_LABELS.map(withLabel))).flat());
  return names
    .filter((name) => labelled.has(name) || softwareOf(name))
    .filter((name) => isCounter(name) || isRunCount(name));
}

/** Undefined unless some label, which all of the series have, reads as a status. */
export function asStatusCounter(own: ServiceSeries): StatusCounter | undefined {
  const { rows, selector, isPushed, isNative } = own;
  if (isRunCount(selector.metric) && !isPushed) return undefined;
  const isOnAll = (label: string): boolean => rows.every((it) => labelValue(it.labels, label));
  const labels = [...(softwareOf(selector.metric)?.status ?? []), ...STATUS_LABELS];
  const classifications = labels.flatMap((label) => {
    const values = valuesIn(rows, label);
    return (values.length > 0 && classificationOf(label, values)) || [];
  });
  const classification = classifications.find(
    ({ label, outcomes }) => !outcomes || (!isNative && isOnAll(label)),
  );
  return classification && { ...own, ...classification };
}

/** Exact counts first, then by rank, HTTP statuses, counters before histograms, and the busiest. */
export function betterCounterFirst(a: StatusCounter, b: StatusCounter): number {
  const isPlain = ({ selector }: StatusCounter): number => Number(!/_count$/.test(selector.metric));
  const events = ({ rows }: StatusCounter): number => sum(rows.map(({ value }) => value));
  return (
    Number(a.isNative) - Number(b.isNative) ||
    rankOf(a.selector.metric) - rankOf(b.selector.metric) ||
    Number(!b.outcomes) - Number(!a.outcomes) ||
    isPlain(b) - isPlain(a) ||
    events(b) - events(a)
  );
}

export function clientGaveUp({ selector }: StatusCounter): string {
  return softwareOf(selector.metric)?.clientGaveUp ?? '499';
}

/** A smaller share fits into a usual budget, so it can count as bad at no cost. */
const NOTICEABLE = 0.001;
/** A hang does not last this many hours. */
const FEWEST_HOURS = 12;

/** Whether clients gave up on a noticeable share of requests in most of the last week's busy hours. */
export async function isGivingUpOrdinary(
  counter: StatusCounter,
  { at, queryRange }: Catalog,
): Promise<boolean> {
  const { selector, label, outcomes, isNative } = counter;
  if (outcomes) return false;
  const hourly = async (series: Selector): Promise<Map<number, number>> => {
    const growth = `increase(${formatSelector(series)}[1h])`;
    const query = `sum(${isNative ? `histogram_count(${growth})` : growth}) > 0`;
    const [found] = await queryRange(query, { start: at - WEEK, end: at }, HOUR);
    return new Map(found?.times.map((time, i) => [time, found.values[i] ?? 0]));
  };
  const gaveUp = await hourly(narrowed(selector, oneOf(label, [clientGaveUp(counter)])));
  if (gaveUp.size < FEWEST_HOURS) return false;
  const all = await hourly(selector);
  const hours = [...all].filter(([time, count]) => (gaveUp.get(time) ?? 0) >= NOTICEABLE * count);
  return hours.length >= FEWEST_HOURS && hours.length > all.size / 2;
}
