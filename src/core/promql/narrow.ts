import type {
  Classifier,
  EventsIndicator,
  Matcher,
  RatioIndicator,
  Selector,
  Term,
} from '../model/indicator';
import { type Labels, labelValue } from '../model/labels';
import type { Indicator, Slo } from '../model/slo';
import { operand } from './build';
import { withMatchers } from './rewrite';
import { labelName, narrowed, quote } from './selector';
import { tidyQuery } from './window';

/** What `--where` can ask for. */
export type LabelFilter = Matcher & { readonly op: '=' | '!=' };

interface Narrowing {
  readonly conditions: readonly Matcher[];
  readonly group: Labels;
}

export function conditionsOf(group: Labels): LabelFilter[] {
  return Object.entries(group).map(([label, value]) => ({ label, op: '=', value }));
}

export function meets(labels: Labels, { label, op, value }: LabelFilter): boolean {
  return (labelValue(labels, label) === value) === (op === '=');
}

/** The objective over only one group's events that meet the conditions, without its extras. */
export function narrowedSlo(slo: Slo, conditions: readonly Matcher[], group: Labels = {}): Slo {
  return {
    ...slo,
    alerts: slo.alerts.filter(({ kind }) => kind !== 'immediate'),
    categories: [],
    indicator: narrowedIndicator(slo.indicator, { conditions, group }),
  };
}

function narrowedIndicator(indicator: Indicator, narrowing: Narrowing): Indicator {
  switch (indicator.kind) {
    case 'events':
    case 'ratio':
      return narrowedEvents(indicator, narrowing);
    case 'time_slices':
      return { ...indicator, query: narrowedQuery(indicator.query, narrowing) };
    case 'sliced_events':
      return { ...indicator, events: narrowedEvents(indicator.events, narrowing) };
    case 'composite': {
      const members = indicator.members.map(({ slo, weight }) => {
        return { slo: narrowedSlo(slo, narrowing.conditions), weight };
      });
      return { ...indicator, members };
    }
    case 'unsupported':
      return indicator;
  }
}

function narrowedEvents(
  indicator: EventsIndicator | RatioIndicator,
  narrowing: Narrowing,
): EventsIndicator | RatioIndicator {
  if (indicator.kind === 'ratio') {
    return { ...indicator, query: narrowedQuery(indicator.query, narrowing) };
  }
  const matchers = [...narrowing.conditions, ...conditionsOf(narrowing.group)];
  const narrow = (selector: Selector): Selector => narrowed(selector, ...matchers);
  const narrowTerm = (term: Term): Term =>
    term.kind === 'counter'
      ? { ...term, selector: narrow(term.selector) }
      : { ...term, query: narrowedQuery(term.query, narrowing) };
  const narrowClassifier = (one: Classifier): Classifier => ({
    ...one,
    unlisted: narrow(one.unlisted),
  });
  const { bad, total, histogram, classifier, statuses } = indicator;
  return {
    ...indicator,
    bad: bad.map(narrowTerm),
    total: total.map(narrowTerm),
    classifier: classifier && narrowClassifier(classifier),
    statuses: statuses && narrowClassifier(statuses),
    histogram: histogram && { ...histogram, selector: narrow(histogram.selector) },
  };
}

/** A query may make up the labels of its groups, so those are picked from its result. */
function narrowedQuery(query: string, { conditions, group }: Narrowing): string {
  return Object.entries(group).reduce(
    (inner, [label, value]) => {
      const literal = quote(value.replaceAll('$', () => '$$'));
      const wanted = `label_replace(vector(1), ${quote(label)}, ${literal}, "", "")`;
      return `${operand(inner)} and on (${labelName(label)}) ${wanted}`;
    },
    withMatchers(tidyQuery(query), conditions),
  );
}
