import type { LedgerKey } from '../history/segment';
import { formatDuration } from '../model/duration';
import type { MeasurableIndicator, Term } from '../model/indicator';
import { isPerPush } from '../model/slo';
import { formatMatcher, formatSelector } from '../promql/selector';
import type { Request } from './request';

/**
 * Stored history is found by this text, so a change to its wording needs a step in
 * `history/migrate.ts`. Series come and go too fast to be worth keeping one by one.
 */
export function ledgerKey({
  source,
  indicator,
  groupBy,
}: Omit<Request, 'boundaries'>): LedgerKey | undefined {
  if (groupBy === 'series') return undefined;
  const clauses = [
    describe(indicator),
    ...listed('by', groupBy),
    ...listed('replicas', source.replicaLabels),
    ...(isPerPush(indicator) ? ['per push'] : []),
  ];
  return {
    server: source.prometheus.address,
    tenant: source.prometheus.tenant,
    counts: clauses.join('; '),
  };
}

function listed(name: string, labels: readonly string[]): string[] {
  return labels.length === 0 ? [] : [`${name} ${JSON.stringify(labels.toSorted())}`];
}

function describe(indicator: MeasurableIndicator): string {
  switch (indicator.kind) {
    case 'events':
      return `total ${describeSum(indicator.total)}; bad ${describeSum(indicator.bad)}`;
    case 'ratio':
      return `${indicator.of} ratio ${indicator.query}`;
    case 'time_slices': {
      const { query, every, goodWhen } = indicator;
      return `every ${formatDuration(every)} good when (${query}) ${goodWhen.op} ${goodWhen.value}`;
    }
    case 'sliced_events': {
      const { events, every, sliceTarget } = indicator;
      return `every ${formatDuration(every)} good at ${sliceTarget ?? 'its ratio'}; ${describe(events)}`;
    }
  }
}

function describeSum(terms: readonly Term[]): string {
  return terms.map(describeTerm).sort().join(' + ') || '0';
}

function describeTerm(term: Term): string {
  const weight = term.weight === 1 ? '' : `${term.weight} * `;
  if (term.kind === 'query') return `${weight}(${term.query})${term.perSecond ? '/s' : ''}`;
  const matchers = term.selector.matchers.toSorted((a, b) =>
    formatMatcher(a) < formatMatcher(b) ? -1 : 1,
  );
  return weight + formatSelector({ ...term.selector, matchers });
}
