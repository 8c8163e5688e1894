import { uniqueBy } from '../../model/collections';
import type { Diagnostic } from '../../model/diagnostic';
import { type EventsIndicator, type Selector, type Term, unsliced } from '../../model/indicator';
import type { Slo } from '../../model/slo';
import { selectorsIn } from '../../promql/parse';
import { formatSelector } from '../../promql/selector';
import type { Catalog } from './catalog';

export type Finding = Pick<Diagnostic, 'level' | 'code' | 'message' | 'fix'>;

/** An SLO, taken apart into what it asks of its server. */
export interface Subject {
  readonly slo: Slo;
  readonly catalog: Catalog;
  readonly events?: EventsIndicator;
  /** Without series for any of these, the SLO has no data. */
  readonly traffic: readonly Selector[];
  /** These have no series for as long as nothing goes wrong. */
  readonly faults: readonly Selector[];
  /** PromQL that is run as written. It may hold the window placeholder. */
  readonly queries: readonly string[];
}

/** A composite asks nothing itself: its members are SLOs too. */
export function subjectOf(slo: Slo, catalog: Catalog): Subject | undefined {
  const indicator = unsliced(slo.indicator);
  const alarms = slo.alerts.flatMap((rule) => (rule.kind === 'immediate' ? [rule.selector] : []));
  switch (indicator.kind) {
    case 'composite':
    case 'unsupported':
      return undefined;
    case 'ratio':
    case 'time_slices': {
      const { query } = indicator;
      return { slo, catalog, traffic: selectorsIn(query), faults: alarms, queries: [query] };
    }
    case 'events': {
      const { total } = indicator;
      const bad = [...indicator.bad, ...slo.categories.flatMap((category) => category.bad)];
      const queries = [...total, ...bad].flatMap((term) =>
        term.kind === 'query' ? term.query : [],
      );
      const faults = [...selectorsOf(bad), ...alarms];
      return { slo, catalog, events: indicator, traffic: selectorsOf(total), faults, queries };
    }
  }
}

function selectorsOf(terms: readonly Term[]): Selector[] {
  const selectors = terms.flatMap((term) =>
    term.kind === 'counter' ? [term.selector] : selectorsIn(term.query),
  );
  return uniqueBy(selectors, formatSelector);
}

/** The first of the traffic selectors that has series. */
export async function mainSelector({ traffic, catalog }: Subject): Promise<Selector | undefined> {
  const exist = await Promise.all(traffic.map(catalog.exists));
  return traffic[exist.indexOf(true)];
}

export function withoutLabel(selector: Selector, label: string): Selector {
  return { ...selector, matchers: selector.matchers.filter((it) => it.label !== label) };
}
