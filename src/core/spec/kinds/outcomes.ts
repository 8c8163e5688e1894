import { unique } from '../../model/collections';
import { counterTerm, type Selector } from '../../model/indicator';
import { HOUR } from '../../model/time';
import { narrowed, oneOf, opposite } from '../../promql/selector';
import { type Binding, boundMetric, inScope, labelOf, type Sli, type Source } from '../binding';
import { isAnyOf } from '../prose';
import type { Outcomes } from '../values';
import { describeLimit, URGENCIES, type Urgency } from './latency';

const USUAL_OUTCOMES = { success: ['success'], error: ['error'], excluded: ['excluded'] };

/** Each list comes from the first layer that has it, less the values that earlier layers placed. */
function layeredOutcomes(...layers: readonly (Outcomes | undefined)[]): Required<Outcomes> {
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
function sortedByOutcome(events: Selector, label: string, lists: Required<Outcomes>): Sli {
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
function byBoundOutcome(events: Selector, binding: Binding): Sli {
  const lists = layeredOutcomes(binding.source.outcomes, binding.defaults.outcomes, USUAL_OUTCOMES);
  if (lists.success.length === 0) {
    const [message, fix] = ['no outcome counts as a success', 'List the values under "success".'];
    binding.report(['source', 'outcomes'], { code: 'invalid_value', message, fix });
  }
  return sortedByOutcome(events, labelOf(binding, 'outcome'), lists);
}

/** The payment shape: the counter that `scope.events` or `source.metric` names. */
export function byOutcome(binding: Binding): Sli {
  const name = binding.scope.events?.trim() ?? '';
  if (binding.source.metric === undefined && !/^[^\s{}]+$/.test(name)) {
    const message = `"${name}" is not the name of a counter`;
    const fix = 'Write NAME for the counter NAME_total, or give a selector in source.metric.';
    binding.report(['scope', 'events'], { code: 'invalid_value', message, fix });
  }
  const named = { metric: `${name.replace(/_total$/, '')}_total`, matchers: [] };
  return byBoundOutcome(inScope(binding.source.metric ?? named, binding), binding);
}

/** A nightly job may report nothing for a day, and then run late. */
export const BATCH_STALE_AFTER = 26 * HOUR;

/** The records that a pipeline handles. */
export function byRecords(binding: Binding): Sli {
  return byBoundOutcome(boundMetric(binding, 'records'), binding);
}

/** The runs of a pipeline. They share the records' labels and outcomes, unless they have their own. */
export function byJobs(binding: Binding): Sli {
  const { source, defaults } = binding;
  const own: Source = source.jobs ?? {};
  const labels = { ...source.labels, ...own.labels };
  const forJobs = { ...binding, source: { metric: own.metric, labels } };
  const shared = layeredOutcomes(source.outcomes, defaults.outcomes);
  const placed = Object.values(shared).flat();
  const plus = (values: string[], usual: string): string[] =>
    placed.includes(usual) ? values : unique([...values, usual]);
  const lists = layeredOutcomes(own.outcomes, {
    success: plus(shared.success, 'success'),
    error: plus(shared.error, 'failure'),
    excluded: shared.excluded,
  });
  const runs = boundMetric(forJobs, 'jobs');
  return { ...sortedByOutcome(runs, labelOf(forJobs, 'outcome'), lists), aspect: 'jobs' };
}

/** One of GitLab's covered experiences: how often it succeeds, and how often it ends in time. */
export function byExperience(id: string, urgency: Urgency | undefined, binding: Binding): Sli[] {
  const { source, defaults } = binding;
  const sorted = (selector: Selector, label: string, good: string, bad: string): Sli => {
    const own = inScope(narrowed(selector, oneOf('covered_experience_id', [id])), binding);
    return sortedByOutcome(own, label, { success: [good], error: [bad], excluded: [] });
  };
  const usual = { metric: 'gitlab_covered_experience_total', matchers: [] };
  const runs = source.metric ?? defaults.metrics?.experience ?? usual;
  const beside = { ...runs, metric: `${runs.metric.replace(/_total$/, '')}_apdex_total` };
  const timed = (source.metric ? undefined : defaults.metrics?.experience_apdex) ?? beside;
  const limit = urgency ? `within ${describeLimit(URGENCIES[urgency])}` : 'in time';
  const apdex = sorted(timed, 'success', 'true', 'false');
  const good = `${apdex.good}, which the application reports when the experience ends ${limit}`;
  return [sorted(runs, 'error', 'false', 'true'), { ...apdex, good, aspect: 'apdex' }];
}
