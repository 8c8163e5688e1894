import type { Matcher, Selector, Term } from '../model/indicator';
import type { Labels } from '../model/labels';
import type { Indicator, Slo } from '../model/slo';
import { operand } from './build';
import { withMatchers } from './rewrite';
import { labelName, narrowed, quote } from './selector';
import { tidyQuery } from './window';

/** What `--where` can ask for. */
export type LabelFilter = Matcher & { readonly op: '=' | '!=' };

export function conditionsOf(group: Labels): LabelFilter[] {
  return Object.entries(group).map(([label, value]) => ({ label, op: '=', value }));
}

/** The objective over only one group's events that meet the conditions, without its extras. */
export function narrowedSlo(slo: Slo, conditions: readonly Matcher[], group: Labels = {}): Slo {
  const alerts = slo.alerts.filter(({ kind }) => kind !== 'immediate');
  const indicator = narrowedIndicator(slo.indicator, conditions, group);
  return { ...slo, alerts, categories: [], indicator };
}

function narrowedIndicator<I extends Indicator>(
  indicator: I,
  conditions: readonly Matcher[],
  group: Labels,
): I {
  const narrow = (selector: Selector): Selector =>
    narrowed(selector, ...conditions, ...conditionsOf(group));
  const narrowTerm = (term: Term): Term =>
    term.kind === 'counter'
      ? { ...term, selector: narrow(term.selector) }
      : { ...term, query: narrowedQuery(term.query, conditions, group) };
  switch (indicator.kind) {
    case 'events': {
      const { bad, total, histogram, classifier, statuses } = indicator;
      return {
        ...indicator,
        bad: bad.map(narrowTerm),
        total: total.map(narrowTerm),
        classifier: classifier && { ...classifier, unlisted: narrow(classifier.unlisted) },
        statuses: statuses && { ...statuses, unlisted: narrow(statuses.unlisted) },
        histogram: histogram && { ...histogram, selector: narrow(histogram.selector) },
      };
    }
    case 'ratio':
    case 'time_slices':
      return { ...indicator, query: narrowedQuery(indicator.query, conditions, group) };
    case 'sliced_events':
      return { ...indicator, events: narrowedIndicator(indicator.events, conditions, group) };
    case 'composite': {
      const members = indicator.members.map((member) => {
        return { ...member, slo: narrowedSlo(member.slo, conditions) };
      });
      return { ...indicator, members };
    }
    case 'unsupported':
      return indicator;
  }
}

/** A query may make up the labels of its groups, so those are picked from its result. */
function narrowedQuery(query: string, conditions: readonly Matcher[], group: Labels): string {
  return Object.entries(group).reduce(
    (inner, [label, value]) => {
      const literal = quote(value.replaceAll('$', () => '$$'));
      const wanted = `label_replace(vector(1), ${quote(label)}, ${literal}, "", "")`;
      return `${operand(inner)} and on (${labelName(label)}) ${wanted}`;
    },
    withMatchers(tidyQuery(query), conditions),
  );
}
