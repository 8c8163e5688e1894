/** One PrometheusRule for each SLO, beside the resource that owns it. */
import { isDeepStrictEqual } from 'node:util';
import { isError } from '../../core/model/diagnostic';
import { hasLabels, type Labels, labelsKey } from '../../core/model/labels';
import type { Slo } from '../../core/model/slo';
import { prometheusRuleOf } from '../rules';
import type { Api, Kind, KubernetesObject, Write } from './api';
import type { Resource, Served } from './resources';

export const RULES: Kind = {
  group: 'monitoring.coreos.com',
  version: 'v1',
  plural: 'prometheusrules',
  kind: 'PrometheusRule',
};

/** Only objects with this label are ever changed. Its value is the name of the Lease. */
export const KEEPER_LABEL = 'slo.internal/kept-by';
/** Others may add labels, so only this shows that one of ours has been taken out of the options. */
const LABELS_ANNOTATION = 'slo.internal/labels';

/** What it takes to turn the `existing` objects into those that the resources call for. */
export function ruleWrites(
  api: Api,
  served: readonly Served[],
  existing: readonly KubernetesObject[],
  labels: Labels,
): Write[] {
  const left = new Map(existing.map((object) => [keyOf(object), object]));
  const wanted = served.flatMap(({ resource, slos }) =>
    slos.flatMap((slo) => ruleOf(slo, resource, labels) ?? []),
  );
  const writes = wanted.flatMap((rule): Write[] => {
    const live = left.get(keyOf(rule));
    left.delete(keyOf(rule));
    if (live && isUpToDate(live, rule)) return [];
    const metadata = { ...rule.metadata, resourceVersion: live?.metadata.resourceVersion };
    const { name, namespace } = metadata;
    const request = { ...RULES, namespace, name, body: { ...rule, metadata } };
    const send = (): Promise<unknown> =>
      live
        ? api.objects.replaceNamespacedCustomObject(request)
        : api.objects.createNamespacedCustomObject(request);
    return [{ action: `write the PrometheusRule ${keyOf(rule)}`, send }];
  });

  // A resource keeps its alerts while it has a mistake, or is left out by a filter.
  const spared = served
    .filter(({ slos, diagnostics }) => slos.length === 0 || diagnostics.some(isError))
    .map(({ resource }) => resource.metadata.uid);
  const deletions = [...left]
    .filter(([, { metadata }]) => !spared.includes(metadata.ownerReferences?.[0]?.uid))
    .map(
      ([
        key,
        {
          metadata: { name, namespace },
        },
      ]): Write => ({
        action: `delete the PrometheusRule ${key}`,
        send: () => api.objects.deleteNamespacedCustomObject({ ...RULES, namespace, name }),
      }),
    );
  return [...writes, ...deletions];
}

function keyOf({ metadata }: KubernetesObject): string {
  return `${metadata.namespace}/${metadata.name}`;
}

function ruleOf(
  slo: Slo,
  { kind, metadata }: Resource,
  labels: Labels,
): KubernetesObject | undefined {
  const rule = prometheusRuleOf(slo);
  const { name, namespace, uid } = metadata;
  const owner = { apiVersion: `${kind.group}/${kind.version}`, kind: kind.kind, name, uid };
  const annotations = { [LABELS_ANNOTATION]: labelsKey(labels) };
  return (
    rule && {
      ...rule,
      metadata: {
        name: rule.metadata.name,
        namespace,
        labels,
        annotations,
        ownerReferences: [owner],
      },
    }
  );
}

function isUpToDate(live: KubernetesObject, { metadata, spec }: KubernetesObject): boolean {
  return (
    isDeepStrictEqual(live.spec, JSON.parse(JSON.stringify(spec))) &&
    isDeepStrictEqual(live.metadata.ownerReferences, metadata.ownerReferences) &&
    hasLabels(live.metadata.labels ?? {}, metadata.labels ?? {}) &&
    hasLabels(live.metadata.annotations ?? {}, metadata.annotations ?? {})
  );
}
