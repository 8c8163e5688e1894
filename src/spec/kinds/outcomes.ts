import { counterTerm, type Selector } from '../../model/indicator';
import { narrowed, oneOf, opposite } from '../../promql/selector';
import type { Outcomes } from '../binding-fields';
import { type Binding, boundMetric, labelOf } from '../native/binding';
import { isAnyOf, type Measure } from './measure';

const USUAL_OUTCOMES = { success: ['success'], error: ['error'], excluded: ['excluded'] };

/** Each list comes from the first layer that has it, less the values that earlier layers placed. */
export function layeredOutcomes(...layers: readonly (Outcomes | undefined)[]): Required<Outcomes> {
  const lists: Outcomes = {};
  for (const layer of layers) {
    const placed = new Set(Object.values(lists).flat());
    for (const name of ['success', 'error', 'excluded'] as const) {
      lists[name] ??= layer?.[name]?.filter((value) => !placed.has(value));
    }
  }
  return { success: lists.success ?? [], error: lists.error ?? [], excluded: lists.excluded ?? [] };
}

/** Events, sorted by the value of one label. A value in no list is bad. */
export function sortedByOutcome(
  events: Selector,
  label: string,
  lists: Required<Outcomes>,
): Measure {
  const { success, error, excluded } = lists;
  const without = (selector: Selector, values: readonly string[]): Selector =>
    values.length === 0 ? selector : narrowed(selector, opposite(oneOf(label, values)));
  const total = without(events, excluded);
  const unlisted = without(events, [...success, ...error, ...excluded]);
  return {
    indicator: {
      kind: 'events',
      bad: [counterTerm(without(total, success))],
      total: [counterTerm(total)],
      classifier: { kind: 'outcome', label, unlisted },
    },
    good: isAnyOf(label, success),
    bad: isAnyOf(label, [...error, 'any unlisted value']),
    ...(excluded.length > 0 && { excluded: isAnyOf(label, excluded) }),
  };
}

/** `events`, sorted as the spec and the config say. */
export function byBoundOutcome(events: Selector, binding: Binding): Measure {
  const lists = layeredOutcomes(binding.source.outcomes, binding.defaults.outcomes, USUAL_OUTCOMES);
  if (lists.success.length === 0) {
    const [message, fix] = ['no outcome counts as a success', 'List the values under "success".'];
    binding.report(['source', 'outcomes'], { code: 'invalid_value', message, fix });
  }
  return sortedByOutcome(events, labelOf(binding, 'outcome'), lists);
}

/** The payment shape: the counter that `scope.events` or `source.metric` names. */
export function byOutcome(binding: Binding): Measure {
  const name = binding.scope.events?.trim() ?? '';
  if (binding.source.metric === undefined && !/^[^\s{}]+$/.test(name)) {
    const message = `"${name}" is not the name of a counter`;
    const fix = 'Write NAME for the counter NAME_total, or give a selector in source.metric.';
    binding.report(['scope', 'events'], { code: 'invalid_value', message, fix });
  }
  const metric = `${name.replace(/_total$/, '')}_total`;
  return byBoundOutcome(boundMetric(binding, undefined, metric), binding);
}
