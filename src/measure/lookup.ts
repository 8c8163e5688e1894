import { entryOf } from '../model/collections';
import type { Selector } from '../model/indicator';
import type { Span } from '../model/time';
import type { Prometheus } from '../prometheus/api';
import { formatSelector } from '../promql/selector';

/** What a server has in a span, by name. */
export interface Lookup {
  readonly valuesOf: (label: string, among?: Selector) => Promise<string[]>;
  readonly exists: (selector: Selector) => Promise<boolean>;
}

/** Hundreds of SLOs may miss the same metric, and one look at the server explains them all. */
const answers = new WeakMap<Prometheus, Map<string, Promise<string[]>>>();

export function lookupIn(prometheus: Prometheus, span: Span): Lookup {
  const known = answers.get(prometheus) ?? new Map<string, Promise<string[]>>();
  answers.set(prometheus, known);
  const valuesOf: Lookup['valuesOf'] = (label, among) => {
    const match = among && formatSelector(among);
    return entryOf(known, JSON.stringify([label, match, span]), () =>
      prometheus.labelValues(label, span, match),
    );
  };
  return {
    valuesOf,
    exists: async (selector) => (await valuesOf('__name__', selector)).includes(selector.metric),
  };
}
