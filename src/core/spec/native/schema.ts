import * as z from 'zod';
import {
  type JsonSchema,
  jsonSchemaOf,
  mapping,
  oneOrMany,
  optional,
  parsed,
  text,
  word,
} from '../../document/fields';
import { sourceKeys } from '../binding';
import { pagingKeys } from '../defaults';
import { journeySchema, weightedSchema } from '../kinds/composite';
import { httpStatusSchema } from '../kinds/http-status';
import { apdexSchema, latencySchema, urgency } from '../kinds/latency';
import { freshnessSchema, timeSlicesSchema } from '../kinds/time-slices';
import { block, criteria, freeForm, sentences } from '../prose';
import { OBJECTIVE } from '../resources';
import { RESERVED_SCOPE_KEYS, scopeSchema } from '../scope';
import { labelName, policyKeys, policyOf } from '../values';
import { alertingSchema } from './alerting';
import { budgetSplitSchema } from './budget-split';
import { conditionsSchema, semanticValidationSchema } from './conditions';
import { businessHoursSchema, maintenanceSchema } from './schedule';
import { targetSchema } from './target';

const id = parsed<string>((input) => {
  const value = input.trim();
  if (/^[\p{L}\p{N}][\p{L}\p{M}\p{N}._:-]*$/u.test(value)) return { value };
  const fix = 'Use letters, digits, hyphens, underscores, dots and colons, like checkout-errors.';
  return { problem: { message: `"${input}" cannot be an id`, fix } };
});

const definitionKeys = {
  http_status: optional(httpStatusSchema, 'Sort requests by their status.'),
  latency: optional(latencySchema, 'The share of requests that end in time.'),
  apdex: optional(apdexSchema, 'Like latency, but a tolerable request is half good.'),
  time_slices: optional(timeSlicesSchema, 'The share of time in which a value is good.'),
  freshness: optional(freshnessSchema, 'The share of time in which the last success is recent.'),
  weighted: optional(weightedSchema, 'Other SLOs, with a weight on their errors.'),
  journey: optional(journeySchema, 'Other SLOs, as steps that must all succeed.'),
  at_record_level: optional(
    criteria('success', 'error', 'excluded'),
    "Count a batch job's records by their outcome.",
  ),
  at_job_level: criteria('job_success', 'job_failure', 'success', 'failure').optional(),
  additional_error_conditions: optional(
    conditionsSchema,
    'Failures that the main metric does not count.',
  ),
  success_criteria: sentences,
  error_criteria: sentences,
  excluded_from_denominator: sentences,
};

/** The keys under `sli:`. */
export const SPEC_KEYS = {
  name: optional(word, 'What people call this objective.'),
  id: optional(id, 'Default: the name in lower case, with hyphens.'),
  description: text.nullish(),
  rationale: sentences,
  ...pagingKeys,
  covered_experience_id: optional(word, 'Measure this covered experience.'),
  feature_category: optional(word, 'Becomes a label of the results.'),
  urgency: optional(urgency, "A covered experience's urgency."),
  datasource: sourceKeys.datasource,
  source: optional(block(sourceKeys), 'Ties the spec to your metrics and labels.'),
  success_definition: optional(block(definitionKeys), 'What is good and what is bad.'),
  scope: optional(scopeSchema, 'Which events count at all.'),
  group_by: optional(oneOrMany(labelName), 'Labels that each get their own result.'),
  target: optional(targetSchema, 'The objective and its period.'),
  targets: optional(targetSchema, 'Another spelling of target.'),
  budget_split: optional(budgetSplitSchema, 'Shares of the budget by kind of error.'),
  maintenance: optional(maintenanceSchema, 'Times whose events do not count.'),
  business_hours: optional(businessHoursSchema, 'The only hours whose events count.'),
  semantic_validation: semanticValidationSchema.optional(),
  alerting: alertingSchema.optional(),
  policy: optional(block(policyKeys).transform(policyOf), 'What shuts the gate. A flag wins.'),
  retry_policy: freeForm,
  error_categorization: freeForm,
  reporting: freeForm,
};

/** By their parent, keys that people write one level too high. */
const KEYS_BELOW = {
  source: Object.keys(sourceKeys),
  success_definition: Object.keys(definitionKeys),
  scope: RESERVED_SCOPE_KEYS,
  target: ['success_rate', 'error_rate', 'budget_period', 'budget_basis', 'timezone', 'tiers'],
  alerting: ['burn_rate_alerts', 'rate_based', 'immediate_alerts', 'minimum_request_count'],
  policy: Object.keys(policyKeys),
};

export const specSchema = mapping(SPEC_KEYS, (key) => {
  const [parent] = Object.entries(KEYS_BELOW).find(([, keys]) => keys.includes(key)) ?? [];
  return parent && `Move it under "${parent}".`;
});

export type NativeSpec = z.output<typeof specSchema>;

export function specJsonSchema(): JsonSchema {
  const spec = specSchema.meta({ id: 'spec' });
  const file = mapping({ sli: oneOrMany(spec), $schema: z.string().optional() }).meta({
    id: 'file',
  });
  const experience = z
    .unknown()
    .meta({ allOf: [{ $ref: '#/definitions/spec' }], required: ['covered_experience_id'] });
  const { apiVersion, kind } = OBJECTIVE;
  const objective = z.looseObject({
    apiVersion: z.literal(apiVersion),
    kind: z.literal(kind),
    spec: file,
  });
  return jsonSchemaOf(z.union([file, experience, z.array(file), objective]), 'slo spec');
}
