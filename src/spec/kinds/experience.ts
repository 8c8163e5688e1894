import type { Selector } from '../../model/indicator';
import { narrowed } from '../../promql/selector';
import { type Binding, inScope } from '../native/binding';
import type { Measure } from './measure';
import { sortedByOutcome } from './outcomes';
import { describeLimit, URGENCIES, type Urgency } from './urgency';

/** One of GitLab's covered experiences: how often it succeeds, and how often it ends in time. */
export function byExperience(
  id: string,
  urgency: Urgency | undefined,
  binding: Binding,
): Measure[] {
  const { source, defaults } = binding;
  const ofExperience = (selector: Selector): Selector =>
    inScope(narrowed(selector, { label: 'covered_experience_id', op: '=', value: id }), binding);
  const runs = source.metric ?? defaults.metrics?.experience ?? USUAL_COUNTER;
  const timed = (source.metric ? undefined : defaults.metrics?.experience_apdex) ?? apdexOf(runs);
  const limit = urgency ? `within ${describeLimit(URGENCIES[urgency])}` : 'in time';
  const success = sortedByOutcome(ofExperience(runs), 'error', truthOf('false', 'true'));
  const apdex = sortedByOutcome(ofExperience(timed), 'success', truthOf('true', 'false'));
  const good = `${apdex.good}, which the application reports when the experience ends ${limit}`;
  return [success, { ...apdex, good, aspect: 'apdex' }];
}

const USUAL_COUNTER: Selector = { metric: 'gitlab_covered_experience_total', matchers: [] };

function apdexOf(runs: Selector): Selector {
  return { ...runs, metric: `${runs.metric.replace(/_total$/, '')}_apdex_total` };
}

function truthOf(good: string, bad: string): Parameters<typeof sortedByOutcome>[2] {
  return { success: [good], error: [bad], excluded: [] };
}
