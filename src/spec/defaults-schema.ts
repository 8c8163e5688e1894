import { parseTarget } from '../model/percent';
import {
  counts,
  labelBindings,
  outcomes,
  resultLabels,
  selector,
  whenDown,
} from './binding-fields';
import { mapping, oneOrMany, parsed, word } from './fields';
import { budgetPeriod, lookback, timezone } from './time-fields';

const metric = selector.optional();

/** The `defaults:` block of the config file. A spec's own keys win over it. */
export const defaultsSchema = mapping({
  source: mapping({
    metrics: mapping({
      http_status: metric,
      latency: metric,
      records: metric,
      jobs: metric,
      experience: metric,
      experience_apdex: metric,
    }).optional(),
    labels: labelBindings.optional(),
    outcomes: outcomes.optional(),
    stale_after: lookback.optional(),
    counts: counts.optional(),
    when_down: whenDown.optional(),
  }).optional(),
  target: mapping({
    success_rate: parsed(parseTarget, 'invalid_target').optional(),
    budget_period: budgetPeriod.optional(),
    timezone: timezone.optional(),
  }).optional(),
  labels: resultLabels.optional(),
  notification: oneOrMany(word).optional(),
});
