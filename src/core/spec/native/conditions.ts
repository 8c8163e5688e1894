import * as z from 'zod';
import { flag, type Issues, oneOrMany, optional, reject, text, word } from '../../document/fields';
import { uniqueBy } from '../../model/collections';
import { counterTerm, type Selector, type Term } from '../../model/indicator';
import type { Note } from '../../model/note';
import { listOf, plural } from '../../model/text';
import { formatSelector } from '../../promql/selector';
import type { Report, Sli } from '../binding';
import { block } from '../prose';
import { selector } from '../values';

/** A way to fail that the main metric does not show. Without a selector it is not measured. */
export interface Condition {
  readonly condition: string;
  readonly selector?: Selector;
}

const prose = text.optional();

/** The ways to put a condition in words. */
export const conditionKeys = { condition: prose, name: prose, rule: prose };

type ConditionKeys = Partial<Record<keyof typeof conditionKeys, string>> & {
  readonly description?: unknown;
  readonly metric?: Selector;
};

export function conditionOf(keys: ConditionKeys, context: Issues): Condition {
  const { name, condition, description, rule, metric } = keys;
  const title = [name, condition, description, rule, metric && formatSelector(metric)]
    .flat()
    .find((words): words is string => typeof words === 'string' && words.trim() !== '');
  if (title !== undefined) return { condition: title.trim(), selector: metric };
  if (context.issues.length > 0) return z.NEVER;
  const [message, fix] = ['the condition is empty', 'Give it a "name" and a "metric".'];
  return reject(context, { code: 'empty_value', message, fix });
}

const condition = z.union([
  word.transform((words): Condition => ({ condition: words })),
  block({ ...conditionKeys, metric: optional(selector, 'A counter of these failures.') }).transform(
    conditionOf,
  ),
]);

export const conditionsSchema = oneOrMany(condition);

export const semanticValidationSchema = block({
  enabled: flag.default(true),
  checks: optional(conditionsSchema, 'Failures among events that were counted as good.'),
});

export interface Conditions {
  /** Events that the main metric never saw: they add to bad and to total. */
  readonly errors: readonly Condition[];
  /** Events that it counted as good: they add to bad only. */
  readonly checks: readonly Condition[];
  /** Checks that are written down but turned off. */
  readonly disabled: readonly Condition[];
}

export function withConditions(sli: Sli, conditions: Conditions, report: Report): Sli {
  const selectorsOf = (some: readonly Condition[]): Selector[] =>
    some.flatMap((one) => one.selector ?? []);
  const [errors, checks] = [selectorsOf(conditions.errors), selectorsOf(conditions.checks)];
  const { indicator } = sli;
  if (errors.length + checks.length === 0) return sli;
  if (indicator.kind !== 'events') {
    const path =
      errors.length > 0
        ? ['success_definition', 'additional_error_conditions']
        : ['semantic_validation'];
    const message = 'this kind of SLI has no event counts that a metric could add to';
    report(path, { code: 'conflict', message, fix: 'Give the metric a spec of its own.' });
    return sli;
  }
  // Two conditions that share a counter must not count its events twice.
  const termsOf = (selectors: Selector[]): Term[] =>
    uniqueBy(selectors, formatSelector).map((one) => ({ ...counterTerm(one), extra: true }));
  const bad = [...indicator.bad, ...termsOf([...errors, ...checks])];
  return {
    ...sli,
    indicator: { ...indicator, bad, total: [...indicator.total, ...termsOf(errors)] },
  };
}

export function unmeasuredNotes(conditions: readonly Condition[]): Note[] {
  const titles = conditions.filter((one) => !one.selector).map((one) => `"${one.condition}"`);
  if (titles.length === 0) return [];
  const subject = `${plural(titles.length, 'condition has', 'conditions have')} no metric`;
  const message = `${subject} and cannot affect this result: ${listOf(titles)}. Add a "metric:" to measure one.`;
  return [{ code: 'unmeasured', message }];
}
