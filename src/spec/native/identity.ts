import type { Slo } from '../../model/slo';
import type { SpecDefaults } from '../defaults';
import { slugOf } from '../ids';
import type { Report } from './binding';
import type { Objective } from './objectives';
import type { NativeSpec } from './schema';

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
export function identityOf({ measure: { aspect }, tier }: Objective, own: Identity): Identity {
  const suffixes = [aspect && ASPECT_NAMES[aspect], tier].filter((one) => one !== undefined);
  return {
    id: [own.id, ...suffixes.map(slugOf)].join('-'),
    name: suffixes.length > 0 ? `${own.name} (${suffixes.join(', ')})` : own.name,
    labels: tier === undefined ? own.labels : { ...own.labels, tier },
  };
}
