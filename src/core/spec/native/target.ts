import * as z from 'zod';
import {
  few,
  flag,
  isMapping,
  type Issues,
  optional,
  parsed,
  reject,
  text,
} from '../../document/fields';
import { formatTarget } from '../../model/numbers';
import { complement, fractionsIn, parsePercent, parseTarget } from '../../model/percent';
import type { Report, Sli } from '../binding';
import { periodKeys } from '../defaults';
import { block } from '../prose';
import { slugOf } from '../values';

const rate = parsed((input) => {
  const target = parseTarget(input);
  const [share = 0] = fractionsIn(input);
  // A tiny percentage such as 0.1% is probably meant as the error rate. 0.999% is not: it is
  // more likely 99.9% written as a fraction.
  const isErrorRate = share > 0 && (share <= 0.005 || share === 0.01) && input.includes('%');
  if ('value' in target || !isErrorRate) return target;
  const fix = `For the share that may fail, write error_rate: ${formatTarget(share)}.`;
  return { problem: { ...target.problem, fix } };
}, 'invalid_target');

const tierName = parsed<string>((value) => {
  if (slugOf(value) !== '') return { value };
  return {
    problem: { message: `"${value}" cannot be part of an id`, fix: 'Use letters or digits.' },
  };
});

const tier = z.union([
  block({
    success_rate: rate,
    alerts: flag.default(true).describe('With false, the tier has a budget but no alert rules.'),
  }),
  rate.transform((success_rate) => ({ success_rate, alerts: true })),
]);

const keys = block({
  success_rate: optional(rate, 'The objective, such as 99.9%.'),
  error_rate: optional(text, 'The share that may fail, such as 0.1%.'),
  record_success_rate: optional(rate, "The objective for a batch job's records."),
  job_completion_rate: optional(rate, "The objective for a batch job's runs."),
  apdex: optional(rate, 'The objective for an Apdex score.'),
  tiers: optional(
    few(z.record(tierName, tier)),
    'More objectives over the same SLI, by name. Each gives a result.',
  ),
  ...periodKeys,
}).superRefine(checkAgreement, { when: ({ value }) => isMapping(value) });

const shorthand = rate.transform((success_rate): z.output<typeof keys> => ({ success_rate }));

/** `rate` is the objective, under whichever of its three keys it is written. */
export const targetSchema = z.union([keys, shorthand]).transform((given, context) => ({
  ...given,
  rate: given.success_rate ?? given.record_success_rate ?? rateLeftBy(given.error_rate, context),
}));

/** Runs even when other keys are wrong, so any of these may have failed to parse. */
function checkAgreement(given: Record<string, unknown>, context: Issues): void {
  const [stated, second] = [given.success_rate, given.record_success_rate].filter(
    (one) => typeof one === 'number',
  );
  const { error_rate } = given;
  if (second !== undefined && second !== stated) {
    const message = 'success_rate and record_success_rate disagree';
    reject(context, { code: 'conflict', message, fix: 'Keep one.' }, ['record_success_rate']);
  }
  if (stated === undefined || typeof error_rate !== 'string') return;
  if (fractionsIn(error_rate).includes(complement(stated))) return;
  const message = `error_rate ${error_rate} disagrees with a success rate of ${formatTarget(stated)}`;
  const fix = `Write ${formatTarget(complement(stated))}, or keep only one of the two.`;
  reject(context, { code: 'conflict', message, fix }, ['error_rate']);
}

function rateLeftBy(errorRate: string | undefined, context: Issues): number | undefined {
  if (errorRate === undefined) return undefined;
  const share = parsePercent(errorRate);
  const left = 'problem' in share ? share : parseTarget(complement(share.value), 'fraction');
  if ('value' in left) return left.value;
  const fix = 'problem' in share ? share.problem.fix : 'Write the share that may fail, like 0.1%.';
  return reject(context, { code: 'invalid_target', ...left.problem, fix }, ['error_rate']);
}

/** One target over one SLI. Each becomes an SLO. */
export interface Objective {
  readonly sli: Sli;
  readonly target: number;
  readonly tier?: string;
  readonly hasAlerts: boolean;
}

/** The spec's main objective comes first. `report` takes paths from the target on. */
export function objectivesOf(
  { rate, job_completion_rate: jobs, apdex, tiers = {} }: Partial<z.output<typeof targetSchema>>,
  slis: readonly Sli[],
  usual: number | undefined,
  report: Report,
): Objective[] {
  const hasTiers = Object.keys(tiers).length > 0;
  const isApdexApart = slis.some(({ aspect }) => aspect === 'apdex');
  if (rate !== undefined && apdex !== undefined && !isApdexApart) {
    const message = 'only a covered experience has an apdex target beside its success rate';
    report(['apdex'], { code: 'conflict', message, fix: 'Keep one of them.', onKey: true });
  }
  const main = rate ?? (isApdexApart ? undefined : apdex) ?? (hasTiers ? undefined : usual);
  const isJobsOnly = jobs !== undefined && slis.every(({ aspect }) => aspect === 'jobs');
  if (main === undefined && !hasTiers && !isJobsOnly) {
    const fix = 'Add target: { success_rate: 99.9% }, or set defaults.target in slo.config.yaml.';
    report([], { code: 'missing_key', message: 'the spec has no target', fix });
  }

  return slis.flatMap((sli): Objective[] => {
    const own = { main, jobs, apdex: apdex ?? main }[sli.aspect ?? 'main'];
    const tiered = Object.entries(sli.aspect === 'jobs' ? {} : tiers).map(([tier, keys]) => {
      return { sli, tier, target: keys.success_rate, hasAlerts: keys.alerts };
    });
    return own === undefined ? tiered : [{ sli, target: own, hasAlerts: true }, ...tiered];
  });
}
