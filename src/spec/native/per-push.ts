import type { Term } from '../../model/indicator';
import type { BudgetCategory } from '../../model/slo';
import type { Measure } from '../kinds/measure';
import type { Binding } from './binding';

interface Counted {
  readonly indicator: Measure['indicator'];
  readonly categories: readonly BudgetCategory[];
}

/**
 * Under `counts: per_push`, marks every counter as holding one run's own counts. The config's
 * default passes over an SLI that has no event counts, such as a gauge.
 */
export function withPerPush({ indicator, categories }: Counted, binding: Binding): Counted {
  const { source, defaults } = binding;
  if ((source.counts ?? defaults.counts) !== 'per_push') return { indicator, categories };
  if (indicator.kind !== 'events') {
    if (source.counts && indicator.kind !== 'pending') {
      const message = 'per_push applies to counters, and this kind of SLI has no event counts';
      binding.report(['source', 'counts'], { code: 'conflict', message, fix: 'Remove the key.' });
    }
    return { indicator, categories };
  }
  if ([...indicator.bad, ...indicator.total].some(({ kind }) => kind === 'query')) {
    refuseEstimate(binding);
  }
  return {
    indicator: { ...indicator, bad: marked(indicator.bad), total: marked(indicator.total) },
    categories: categories.map((category) => ({ ...category, bad: marked(category.bad) })),
  };
}

function marked(terms: readonly Term[]): Term[] {
  return terms.map((term) => (term.kind === 'counter' ? { ...term, perPush: true } : term));
}

function refuseEstimate({ source, report }: Binding): void {
  const subject = source.counts ? 'per_push' : "the config's counts: per_push";
  report(['source', 'counts'], {
    code: 'conflict',
    message: `${subject} cannot apply to PromQL that is run as written`,
    fix: 'Give plain counter selectors, or set source.counts to cumulative.',
  });
}
