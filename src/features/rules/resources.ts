/** PrometheusRule objects, for the Prometheus Operator. */
import { createHash } from 'node:crypto';
import type { Slo } from '../../core/model/slo';
import { type RuleGroup, rulesFor } from './groups';
import type { ResourceOptions } from './types';

export interface PrometheusRule {
  readonly apiVersion: 'monitoring.coreos.com/v1';
  readonly kind: 'PrometheusRule';
  readonly metadata: ResourceOptions & { readonly name: string };
  readonly spec: { readonly groups: readonly RuleGroup[] };
}

/** The operator makes a file name of an object's namespace, name and UID, which must fit in 253. */
const LONGEST_NAME = 130;

/**
 * One SLO's object, or undefined if it can have no rules. All SLOs in one object would soon pass
 * the 256 KiB that `kubectl apply` can keep.
 */
export function prometheusRuleOf(
  slo: Slo,
  { name = 'slo', namespace, labels }: ResourceOptions = {},
  interval?: number,
): PrometheusRule | undefined {
  const { groups } = rulesFor([slo], interval);
  if (groups.length === 0) return undefined;
  return {
    apiVersion: 'monitoring.coreos.com/v1',
    kind: 'PrometheusRule',
    metadata: { name: objectName(`${name}-${slo.id}`), namespace, labels },
    spec: { groups },
  };
}

/** A name that Kubernetes would refuse is respelled, and gets a hash so that it stays unique. */
function objectName(wanted: string): string {
  const isValid = wanted.split('.').every((part) => /^[a-z\d]([a-z\d-]*[a-z\d])?$/.test(part));
  if (isValid && wanted.length <= LONGEST_NAME) return wanted;
  const words = wanted.toLowerCase().replace(/[^a-z\d]+/g, '-');
  const hash = createHash('sha256').update(wanted).digest('hex').slice(0, 8);
  return `${words.slice(0, LONGEST_NAME).replace(/^-|-$/g, '')}-${hash}`;
}
