import type { Sources } from '../model/explanation';
import { type Term, WINDOW } from '../model/indicator';
import type { Indicator } from '../model/slo';
import { formatSelector } from '../promql/selector';

export function sourcesOf(indicator: Indicator): Sources {
  switch (indicator.kind) {
    case 'events':
      return { total: sumLines(indicator.total), bad: sumLines(indicator.bad) };
    case 'ratio':
      return { [indicator.of]: [indicator.query] };
    case 'time_slices':
      return { value: [indicator.query] };
    case 'sliced_events':
      return sourcesOf(indicator.events);
    case 'composite': {
      const { method, members } = indicator;
      const weighed = method === 'weighted';
      return {
        members: members.map(({ slo, weight }) => (weighed ? `${weight} × ${slo.id}` : slo.id)),
      };
    }
    case 'unsupported':
      return {};
  }
}

export function sumLines(terms: readonly Term[]): string[] {
  return terms.map((term, i) => {
    const sign = term.weight < 0 ? '- ' : i === 0 ? '' : '+ ';
    const factor = Math.abs(term.weight) === 1 ? '' : `${Math.abs(term.weight)} × `;
    if (term.kind === 'counter') return sign + factor + formatSelector(term.selector);
    return `${sign}${factor}${term.query}${term.perSecond ? ` × the seconds in ${WINDOW}` : ''}`;
  });
}
