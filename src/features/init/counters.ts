import { sum } from '../../core/model/collections';
import { labelValue } from '../../core/model/labels';
import type { Span } from '../../core/model/time';
import { type Prometheus, QueryError } from '../../core/prometheus/api';
import { isCounter, isRunCount, rankOf } from './conventions';
import { type ServiceSeries, valuesIn } from './service-series';
import { softwareOf } from './software';
import { type Classification, classificationOf, STATUS_LABELS } from './statuses';

/** A service's counter, with a label that says how each event ended. */
export interface StatusCounter extends ServiceSeries {
  readonly classification: Classification;
}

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
    ({ label, kind }) => kind === 'http' || (!isNative && isOnAll(label)),
  );
  return classification && { ...own, classification };
}

/** Exact counts first, then by rank, HTTP statuses, counters before histograms, and the busiest. */
export function betterCounterFirst(a: StatusCounter, b: StatusCounter): number {
  const isHttp = ({ classification }: StatusCounter): number =>
    Number(classification.kind === 'http');
  const isPlain = ({ selector }: StatusCounter): number => Number(!/_count$/.test(selector.metric));
  const events = ({ rows }: StatusCounter): number => sum(rows.map(({ value }) => value));
  return (
    Number(a.isNative) - Number(b.isNative) ||
    rankOf(a.selector.metric) - rankOf(b.selector.metric) ||
    isHttp(b) - isHttp(a) ||
    isPlain(b) - isPlain(a) ||
    events(b) - events(a)
  );
}
