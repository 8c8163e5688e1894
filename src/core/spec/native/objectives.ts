import type { Slo } from '../../model/slo';
import type { Report, Sli } from '../binding';
import type { SpecDefaults } from '../defaults';
import { slugOf } from '../values';
import type { NativeSpec } from './schema';

/** One target over one SLI. Each becomes an SLO. */
export interface Objective {
  readonly sli: Sli;
  readonly target: number;
  readonly tier?: string;
  readonly hasAlerts: boolean;
}

/** The spec's main objective comes first. */
export function objectivesOf(
  spec: NativeSpec,
  slis: readonly Sli[],
  defaults: SpecDefaults,
  report: Report,
): Objective[] {
  const key = spec.targets ? 'targets' : 'target';
  const { rate, job_completion_rate: jobs, apdex, tiers = {} } = spec[key] ?? {};
  const hasTiers = Object.keys(tiers).length > 0;
  const isApdexApart = slis.some(({ aspect }) => aspect === 'apdex');
  const stated = rate ?? (isApdexApart ? undefined : apdex);
  const main = stated ?? (hasTiers ? undefined : defaults.target?.success_rate);
  checkTargets(spec, key, isApdexApart, report);
  const isJobsOnly = jobs !== undefined && slis.every(({ aspect }) => aspect === 'jobs');
  if (main === undefined && !hasTiers && !isJobsOnly) {
    const fix = 'Add target: { success_rate: 99.9% }, or set defaults.target in slo.config.yaml.';
    report([key], { code: 'missing_key', message: 'the spec has no target', fix });
  }

  const targets = { main, jobs, apdex: apdex ?? main };
  return slis.flatMap((sli): Objective[] => {
    const own = targets[sli.aspect ?? 'main'];
    const tiered = Object.entries(sli.aspect === 'jobs' ? {} : tiers).map(([tier, keys]) => {
      return { sli, tier, target: keys.success_rate, hasAlerts: keys.alerts };
    });
    return own === undefined ? tiered : [{ sli, target: own, hasAlerts: true }, ...tiered];
  });
}

function checkTargets(
  spec: NativeSpec,
  key: 'target' | 'targets',
  isApdexApart: boolean,
  report: Report,
): void {
  const { rate, apdex, tiers = {} } = spec[key] ?? {};
  const conflict = { code: 'conflict', fix: 'Keep one of them.', onKey: true };
  if (spec.target && spec.targets) {
    report(['targets'], { ...conflict, message: '"target" and "targets" are the same key' });
  }
  if (rate !== undefined && apdex !== undefined && !isApdexApart) {
    const message = 'only a covered experience has an apdex target beside its success rate';
    report([key, 'apdex'], { ...conflict, message });
  }
  for (const tier of Object.keys(tiers).filter((name) => slugOf(name) === '')) {
    const [message, fix] = [`"${tier}" cannot be part of an id`, 'Use letters or digits.'];
    report([key, 'tiers', tier], { code: 'invalid_value', message, fix, onKey: true });
  }
}

type Identity = Pick<Slo, 'id' | 'name' | 'labels'>;

const ASPECT_NAMES = { jobs: 'jobs', apdex: 'Apdex' };

/** Empty when the spec has nothing to make one from. */
export function idOf({ id, name, covered_experience_id }: NativeSpec): string {
  return id ?? slugOf(name ?? covered_experience_id ?? '');
}

export function ownIdentity(spec: NativeSpec, defaults: SpecDefaults, report: Report): Identity {
  const { name, covered_experience_id, feature_category, urgency } = spec;
  const id = idOf(spec);
  if (id === '' && name === undefined) {
    report(['name'], {
      code: 'missing_key',
      message: '"name" is missing',
      fix: 'Add it under "sli".',
    });
  } else if (id === '') {
    const message = 'the name has no letter or digit to make an id from';
    report(['name'], { code: 'invalid_value', message, fix: 'Add an "id".' });
  }
  const implied = { ...(feature_category && { feature_category }), ...(urgency && { urgency }) };
  const labels = { ...defaults.labels, ...implied, ...spec.labels };
  return { id, name: name ?? covered_experience_id ?? id, labels };
}

/** A spec's further results are told apart by a suffix: `orders-jobs`, `search-stretch`. */
export function identityOf({ sli: { aspect }, tier }: Objective, own: Identity): Identity {
  const suffixes = [aspect && ASPECT_NAMES[aspect], tier].filter((one) => one !== undefined);
  return {
    id: [own.id, ...suffixes.map(slugOf)].join('-'),
    name: suffixes.length > 0 ? `${own.name} (${suffixes.join(', ')})` : own.name,
    labels: tier === undefined ? own.labels : { ...own.labels, tier },
  };
}
