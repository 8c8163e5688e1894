import * as z from 'zod';
import { few, oneOrMore, optional, parsed, reject, text, word } from '../../document/fields';
import { sum } from '../../model/collections';
import { counterTerm, type Matcher, negated } from '../../model/indicator';
import { denoise, formatTarget } from '../../model/numbers';
import { parsePositiveShare } from '../../model/percent';
import type { BudgetCategory } from '../../model/slo';
import { narrowed, oneOf } from '../../promql/selector';
import { type Binding, labelOf, type Sli } from '../binding';
import { statusList, statusMatcher } from '../kinds/http-status';
import { block } from '../prose';
import { selector } from '../values';

const category = block({
  name: word,
  share: parsed(parsePositiveShare).describe('Its part of the budget, such as 60%.'),
  http_status: optional(statusList, 'The bad events with these statuses.'),
  outcomes: optional(oneOrMore(text), 'The bad events with these outcomes.'),
  labels: optional(z.record(z.string(), oneOrMore(text)), 'The bad events with these labels.'),
  metric: optional(oneOrMore(selector), 'The counters of conditions or semantic checks.'),
});

type Category = z.output<typeof category>;

const isRest = ({ http_status, outcomes, labels, metric }: Category): boolean =>
  !(http_status ?? outcomes ?? labels ?? metric);

export const budgetSplitSchema = few(oneOrMore(category)).check((context) => {
  const categories = context.value;
  const conflict = (message: string, fix: string, ...path: (string | number)[]): void =>
    reject(context, { code: 'conflict', message, fix }, path);
  const total = denoise(sum(categories.map(({ share }) => share)));
  if (total !== 1)
    conflict(`the shares add up to ${formatTarget(total)}`, 'Make them add up to 100%.');

  const owners = new Map<string, number>();
  categories.forEach((one, index) => {
    const claims = [
      `the name "${one.name}"`,
      ...(isRest(one) ? ['all the remaining errors'] : []),
      ...(one.labels ? [] : (one.http_status ?? [])).map((status) => `the status ${status}`),
      ...(one.labels ? [] : (one.outcomes ?? [])).map((outcome) => `the outcome "${outcome}"`),
    ];
    for (const claim of claims) {
      if ((owners.get(claim) ?? index) !== index) {
        conflict(`two categories have ${claim}`, 'Keep it in one of them.', index, 'name');
      }
      owners.set(claim, index);
    }
  });
});

/** `own` is the SLI before conditions were added to it, and `whole` the one after. */
export function categoriesOf(
  split: readonly Category[],
  own: Sli['indicator'],
  whole: Sli['indicator'],
  binding: Binding,
): BudgetCategory[] {
  if (own.kind !== 'events' || whole.kind !== 'events') {
    const message = 'this kind of SLI has no bad events to sort into categories';
    binding.report(['budget_split'], { code: 'conflict', message, fix: 'Remove budget_split.' });
    return [];
  }
  const counters = own.bad.filter((term) => term.kind === 'counter');
  const terms = split.map((one, index) => {
    const extra = (one.metric ?? []).map((counter) => ({ ...counterTerm(counter), extra: true }));
    const matchers = matchersOf(one, split, binding);
    if (matchers.length === 0) return extra;
    if (counters.length < own.bad.length) {
      const message = 'a category cannot narrow a query that is run as written';
      const fix = 'Give the category a "metric" that counts its errors.';
      binding.report(['budget_split', index, 'name'], { code: 'conflict', message, fix });
    }
    const errors = counters.map((term) => ({
      ...term,
      selector: narrowed(term.selector, ...matchers),
    }));
    return [...errors, ...extra];
  });
  const rest = [...whole.bad, ...negated(terms.flat())];
  return split.map((one, i) => ({
    name: one.name,
    share: one.share,
    bad: isRest(one) ? rest : (terms[i] ?? []),
  }));
}

function matchersOf(one: Category, split: readonly Category[], binding: Binding): Matcher[] {
  const others = split.flatMap(({ http_status = [], labels }) => (labels ? [] : http_status));
  return [
    ...(one.http_status
      ? [statusMatcher(labelOf(binding, 'http_status'), one.http_status, others)]
      : []),
    ...(one.outcomes ? [oneOf(labelOf(binding, 'outcome'), one.outcomes)] : []),
    ...Object.entries(one.labels ?? {}).map(([label, values]) => oneOf(label, values)),
  ];
}
