import type * as z from 'zod';
import { choice, optional, parsed } from '../document/fields';
import { parseBudgetShare, parseShare } from '../model/percent';
import type { Policy } from '../model/policy';

/** The keys of a policy, in a spec and in the config. */
export const policyKeys = {
  fail_on: optional(
    choice(['critical', 'warning', 'never']),
    'Fail on an alert this severe; never also turns off min_budget. Default: critical.',
  ),
  min_budget: optional(
    parsed(parseBudgetShare),
    'Fail with less of the budget left, or off. Default: 0%.',
  ),
  min_coverage: optional(parsed(parseShare), 'A period with less data is no_data.'),
  warn_budget: optional(
    parsed(parseBudgetShare),
    'With less of the budget left, the status is a warning.',
  ),
};

/** It has only the keys that are set, so that policies can be spread over each other. */
export function policyOf(keys: z.output<z.ZodObject<typeof policyKeys>>): Policy {
  return {
    ...(keys.fail_on !== undefined && { failOn: keys.fail_on }),
    ...(keys.min_budget !== undefined && { minBudget: keys.min_budget }),
    ...(keys.min_coverage !== undefined && { minCoverage: keys.min_coverage }),
    ...(keys.warn_budget !== undefined && { warnBudget: keys.warn_budget }),
  };
}
