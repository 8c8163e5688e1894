import * as z from 'zod';
import { labelName, resultLabels } from '../binding-fields';
import { mapping, oneOrMany, parsed, text, word } from '../fields';
import { journeySchema, weightedSchema } from '../kinds/composite';
import { httpStatusSchema } from '../kinds/http-status';
import { apdexSchema, latencySchema } from '../kinds/latency';
import { timeSlicesSchema } from '../kinds/time-slices';
import { urgency } from '../kinds/urgency';
import { alertingSchema } from './alerting';
import { budgetSplitSchema } from './budget-split';
import { conditionsSchema, semanticValidationSchema } from './conditions';
import { businessHoursSchema, maintenanceSchema } from './schedule';
import { scopeSchema } from './scope';
import { sourceSchema } from './source';
import { targetSchema } from './target';

const id = parsed<string>((input) => {
  const value = input.trim();
  if (/^[\p{L}\p{N}][\p{L}\p{M}\p{N}._:-]*$/u.test(value)) return { value };
  const fix = 'Use letters, digits, hyphens, underscores, dots and colons, like checkout-errors.';
  return { problem: { message: `"${input}" cannot be an id`, fix } };
});

const DOCUMENTATION = 'Documentation, which "slo explain" shows.';
const sentences = oneOrMany(text).optional().describe(DOCUMENTATION);
const freeForm = z.unknown().optional().describe(DOCUMENTATION);

const successDefinition = mapping({
  http_status: httpStatusSchema.optional().describe('Sort requests by their status.'),
  latency: latencySchema.optional().describe('The share of requests that end in time.'),
  apdex: apdexSchema.optional().describe('Like latency, but a tolerable request is half good.'),
  time_slices: timeSlicesSchema.optional().describe('The share of time in which a value is good.'),
  weighted: weightedSchema.optional().describe('Other SLOs, with a weight on their errors.'),
  journey: journeySchema.optional().describe('Other SLOs, as steps that must all succeed.'),
  at_record_level: mapping({ success: sentences, error: sentences, excluded: sentences })
    .optional()
    .describe("Count a batch job's records by their outcome."),
  at_job_level: mapping({ job_success: sentences, job_failure: sentences }).optional(),
  additional_error_conditions: conditionsSchema
    .optional()
    .describe('Failures that the main metric does not count.'),
  description: sentences,
  rationale: sentences,
  success_criteria: sentences,
  error_criteria: sentences,
  excluded_from_denominator: sentences,
});

/** The keys under `sli:`. */
export const SPEC_KEYS = {
  name: word.optional().describe('What people call this objective.'),
  id: id.optional().describe('Default: the name in lower case, with hyphens.'),
  description: text.optional(),
  rationale: sentences,
  labels: resultLabels.optional().describe('For filters and roll-ups, such as team: payments.'),
  covered_experience_id: word.optional().describe('Measure this covered experience.'),
  feature_category: word.optional().describe('Becomes a label of the results.'),
  urgency: urgency.optional().describe("A covered experience's urgency."),
  datasource: word.optional().describe('A datasource of slo.config.yaml.'),
  source: sourceSchema.optional().describe('Ties the spec to your metrics and labels.'),
  success_definition: successDefinition.optional().describe('What is good and what is bad.'),
  scope: scopeSchema.optional().describe('Which events count at all.'),
  group_by: oneOrMany(labelName).optional().describe('Labels that each get their own result.'),
  target: targetSchema.optional().describe('The objective and its period.'),
  targets: targetSchema.optional().describe('Another spelling of target.'),
  budget_split: budgetSplitSchema.optional().describe('Shares of the budget by kind of error.'),
  maintenance: maintenanceSchema.optional().describe('Times whose events do not count.'),
  business_hours: businessHoursSchema.optional().describe('The only hours whose events count.'),
  semantic_validation: semanticValidationSchema.optional(),
  alerting: alertingSchema.optional(),
  notification: oneOrMany(word).optional().describe('Receivers of slo.config.yaml to tell.'),
  retry_policy: freeForm,
  error_categorization: freeForm,
  reporting: freeForm,
};

export const specSchema = mapping(SPEC_KEYS, {
  source: ['metric', 'good', 'bad', 'total', 'outcomes', 'stale_after'],
  success_definition: ['http_status', 'latency', 'apdex', 'time_slices', 'weighted', 'journey'],
  scope: ['endpoints', 'traffic_sources', 'events', 'excludes'],
  target: ['success_rate', 'error_rate', 'budget_period', 'timezone', 'tiers'],
  alerting: ['burn_rate_alerts', 'rate_based', 'immediate_alerts', 'minimum_request_count'],
});

export type NativeSpec = z.output<typeof specSchema>;
