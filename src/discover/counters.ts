import { sum, unique } from '../model/collections';
import { labelValue } from '../model/labels';
import { labelName } from '../promql/selector';
import { conventionOf, isCounter, rankOf } from './conventions';
import { type Sorting, sortingOf, STATUS_LABELS } from './statuses';
import { type Holding, recently, type Site, unlessRefused, valuesIn } from './survey';

/** A service's counter, with a label that says how each event ended. */
export interface StatusCounter extends Holding {
  readonly sorting: Sorting;
}

/** The counters that follow a convention or have a status-like label. Only the index is read. */
export async function counterNames(names: readonly string[], site: Site): Promise<string[]> {
  const hasDots = names.some((name) => name.includes('.'));
  const labelled = await Promise.all(
    STATUS_LABELS.filter((label) => hasDots || !label.includes('.')).map((label) => {
      const selector = `{${labelName(label)}!=""}`;
      return unlessRefused(site.prometheus.labelValues('__name__', recently(site), selector));
    }),
  );
  return unique([...names.filter(conventionOf), ...labelled.flat()]).filter(isCounter);
}

/** Undefined unless some label, which all of the series have, reads as a status. */
export function asStatusCounter(holding: Holding): StatusCounter | undefined {
  const { rows } = holding;
  const isOnAll = (label: string): boolean => rows.every((it) => labelValue(it.labels, label));
  const sortings = STATUS_LABELS.flatMap((label) => {
    const values = valuesIn(rows, label);
    return (values.length > 0 && sortingOf(label, values)) || [];
  });
  const sorting = sortings.find(({ label, kind }) => kind === 'http' || isOnAll(label));
  return sorting && { ...holding, sorting };
}

/** Conventions first, then HTTP statuses, then plain counters before histograms, then the busiest. */
export function betterCounterFirst(a: StatusCounter, b: StatusCounter): number {
  const isHttp = ({ sorting }: StatusCounter): number => Number(sorting.kind === 'http');
  const isPlain = ({ selector }: StatusCounter): number => Number(!/_count$/.test(selector.metric));
  const events = ({ rows }: StatusCounter): number => sum(rows.map(({ value }) => value));
  return (
    rankOf(a.selector.metric) - rankOf(b.selector.metric) ||
    isHttp(b) - isHttp(a) ||
    isPlain(b) - isPlain(a) ||
    events(b) - events(a)
  );
}
