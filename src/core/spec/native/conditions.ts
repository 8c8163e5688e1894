import * as z from 'zod';
import { flag, type Issues, oneOrMany, optional, reject, text, word } from '../../document/fields';
import { omit, uniqueBy } from '../../model/collections';
import { counterTerm, type Selector, type Term } from '../../model/indicator';
import type { Note } from '../../model/note';
import type { Counting } from '../../model/slo';
import { listOf, plural } from '../../model/text';
import { formatSelector } from '../../promql/selector';
import { type Binding, filtersOf, type Report, type Sli } from '../binding';
import { block, linesOf } from '../prose';
import { selector } from '../values';

/** A way to fail that the main metric does not show. Without a selector it is not measured. */
export interface Condition {
  readonly condition: string;
  readonly selector?: Selector;
}

const prose = text.optional();

/** The ways to put a condition in words. */
export const conditionKeys = { condition: prose, name: prose, rule: prose };

type ConditionKeys = { [Key in keyof typeof conditionKeys | 'description']?: unknown } & {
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

export function withConditions(
  indicator: Sli['indicator'],
  { errors, checks }: Conditions,
  report: Report,
): Sli['indicator'] {
  const [bad, total] = [extraTerms([...errors, ...checks]), extraTerms(errors)];
  if (indicator.kind === 'events') {
    return { ...indicator, bad: [...indicator.bad, ...bad], total: [...indicator.total, ...total] };
  }
  const key =
    total.length > 0 ? 'success_definition.additional_error_conditions' : 'semantic_validation';
  const message = 'this kind of SLI has no event counts that a metric could add to';
  const fix = 'Give the metric a spec of its own.';
  if (bad.length > 0) report(key.split('.'), { code: 'conflict', message, fix });
  return indicator;
}

/** Two conditions that share a counter must not count its events twice. */
function extraTerms(conditions: readonly Condition[]): Term[] {
  const selectors = conditions.flatMap((one) => one.selector ?? []);
  return uniqueBy(selectors, formatSelector).map((one) => ({ ...counterTerm(one), extra: true }));
}

export function unmeasuredNotes(conditions: readonly Condition[]): Note[] {
  const titles = conditions.filter((one) => !one.selector).map((one) => `"${one.condition}"`);
  if (titles.length === 0) return [];
  const subject = `${plural(titles.length, 'condition has', 'conditions have')} no metric`;
  const message = `${subject} and cannot affect this result: ${listOf(titles)}. Add a "metric:" to measure one.`;
  return [{ code: 'unmeasured', message }];
}

/** Plain statements of what an SLI counts. */
export function countingOf(sli: Sli, conditions: Conditions, binding: Binding): Counting {
  const measured = (some: readonly Condition[], effect: string): string[] =>
    some.flatMap(({ condition, selector }) =>
      selector ? [`${condition}: ${formatSelector(selector)}, ${effect}`] : [],
    );
  const errors = measured(conditions.errors, 'which also adds to the total');
  const checks = measured(conditions.checks, 'which the total already holds');
  const disabled = conditions.disabled.length > 0 && 'the semantic checks, which are not enabled';
  const filters = filtersOf(binding);
  const prose = omit(
    binding.scope,
    filters.map(({ key }) => key),
  );
  return {
    good: [sli.good],
    bad: [sli.bad, ...errors, ...checks],
    excluded: [sli.excluded, disabled].filter((line) => typeof line === 'string'),
    scope: [...filters.map(({ statement }) => statement), ...linesOf(prose)],
  };
}
