import { sum, unique } from '../../core/model/collections';
import { labelValue } from '../../core/model/labels';
import { labelName } from '../../core/promql/selector';
import { conventionOf, isCounter, isRunCount, rankOf } from './conventions';
import {
  recently,
  type ServerAt,
  type ServiceSeries,
  unlessRefused,
  valuesIn,
} from './service-series';
import { type Classification, classificationOf, STATUS_LABELS } from './statuses';

/** A service's counter, with a label that says how each event ended. */
export interface StatusCounter extends ServiceSeries {
  readonly classification: Classification;
}

/** The counters that follow a convention or have a status-like label. Only the index is read. */
export async function fetchCounterNames(
  names: readonly string[],
  server: ServerAt,
): Promise<string[]> {
  const hasDots = names.some((name) => name.includes('.'));
  const labelled = await Promise.all(
    STATUS_LABELS.filter((label) => hasDots || !label.includes('.')).map((label) => {
      const selector = `{${labelName(label)}!=""}`;
      return unlessRefused(server.prometheus.labelValues('__name__', recently(server), selector));
    }),
  );
  return unique([...names.filter(conventionOf), ...labelled.flat()]).filter(
    (name) => isCounter(name) || isRunCount(name),
  );
}

/** Undefined unless some label, which all of the series have, reads as a status. */
export function asStatusCounter(own: ServiceSeries): StatusCounter | undefined {
  const { rows, selector, isPushed, isNative } = own;
  if (isRunCount(selector.metric) && !isPushed) return undefined;
  const isOnAll = (label: string): boolean => rows.every((it) => labelValue(it.labels, label));
  const classifications = STATUS_LABELS.flatMap((label) => {
    const values = valuesIn(rows, label);
    return (values.length > 0 && classificationOf(label, values)) || [];
  });
  const classification = classifications.find(
    ({ label, kind }) => kind === 'http' || (!isNative && isOnAll(label)),
  );
  return classification && { ...own, classification };
}

/** Exact counts first, then conventions, then HTTP statuses, then plain counters before histograms, then the busiest. */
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
