import type * as z from 'zod';
import { choice, optional, parsed } from '../document/fields';
import type { Parsed } from '../model/diagnostic';
import { parsePercent } from '../model/percent';
import type { Policy } from '../model/policy';

function parseShare(input: string, least = 0): Parsed<number> {
  const share = parsePercent(input);
  if ('problem' in share || (share.value >= least && share.value <= 1)) return share;
  const message = `${input} is ${share.value > 1 ? 'above 100%' : 'below 0%'}`;
  return { problem: { message, fix: 'Write it like 20%.' } };
}

/** A minimum below 0% tolerates that much overspending. kubectl turns a bare `off` into `false`. */
const budgetShare = parsed<number | 'off'>((input) =>
  /^\s*(off|false)\s*$/i.test(input) ? { value: 'off' } : parseShare(input, -Infinity),
);

/** The keys of a policy, in a spec and in the config. */
export const policyKeys = {
  fail_on: optional(
    choice(['critical', 'warning', 'never']),
    'Fail on an alert this severe; never also turns off min_budget. Default: critical.',
  ),
  min_budget: optional(budgetShare, 'Fail with less of the budget left, or off. Default: 0%.'),
  min_coverage: optional(parsed(parseShare), 'A period with less data is no_data.'),
  warn_budget: optional(budgetShare, 'With less of the budget left, the status is a warning.'),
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
