/** One PrometheusRule for each SLO, beside the resource that owns it. */
import { createHash } from 'node:crypto';
import { isError } from '../../core/model/diagnostic';
import { hasLabels, type Labels, labelsKey } from '../../core/model/labels';
import type { Slo } from '../../core/model/slo';
import { inStoredOrder } from '../../core/spec/resources';
import { prometheusRuleOf } from '../rules';
import type { Api, Kind, KubernetesObject, Write } from './api';
import type { Served } from './resources';

export const RULES: Kind = {
  group: 'monitoring.coreos.com',
  version: 'v1',
  plural: 'prometheusrules',
  kind: 'PrometheusRule',
  summarize: checksumOf,
};

/** Only objects with this label are ever changed. Its value is the name of the Lease. */
export const KEEPER_LABEL = 'slo.internal/kept-by';
/** Others may add labels, so only this shows that one of ours has been taken out of the options. */
const LABELS_ANNOTATION = 'slo.internal/labels';

/** An SLO's rules are many times its size, so only this is kept of them. */
const summaries = new WeakMap<Slo, { name: string; checksum: string } | undefined>();

/** What it takes to turn the `existing` objects into those that the resources call for. */
export function ruleWrites(
  api: Api,
  served: readonly Served[],
  existing: readonly KubernetesObject[],
  labels: Labels,
): Write[] {
  const annotations = { [LABELS_ANNOTATION]: labelsKey(labels) };
  const left = new Map(
    existing.map((one) => [`${one.metadata.namespace}/${one.metadata.name}`, one]),
  );
  const writes: Write[] = [];
  for (const { resource, slos } of served) {
    const {
      kind,
      namespace,
      metadata: { name, uid },
    } = resource;
    const ownerReferences = [
      { apiVersion: `${kind.group}/${kind.version}`, kind: kind.kind, name, uid },
    ];
    for (const slo of slos) {
      const wanted = summaryOf(slo);
      if (wanted === undefined) continue;
      const key = `${namespace}/${wanted.name}`;
      const live = left.get(key);
      left.delete(key);
      const isUpToDate =
        live?.spec === wanted.checksum &&
        live.metadata.ownerReferences?.[0]?.uid === uid &&
        hasLabels(
          { ...live.metadata.labels, ...live.metadata.annotations },
          { ...labels, ...annotations },
        );
      if (isUpToDate) continue;
      const { resourceVersion } = live?.metadata ?? {};
      const metadata = { name: wanted.name, labels, annotations, ownerReferences, resourceVersion };
      const send = (): Promise<unknown> => {
        const request = {
          ...RULES,
          namespace,
          name: wanted.name,
          body: { ...prometheusRuleOf(slo), metadata },
        };
        return live
          ? api.objects.replaceNamespacedCustomObject(request)
          : api.objects.createNamespacedCustomObject(request);
      };
      writes.push({ action: `write the PrometheusRule ${key}`, send });
    }
  }

  // A resource keeps its alerts while it has a mistake, or is left out by a filter.
  const spared = served
    .filter(({ slos, diagnostics }) => slos.length === 0 || diagnostics.some(isError))
    .map(({ resource }) => resource.metadata.uid);
  for (const [key, { metadata }] of left) {
    if (spared.includes(metadata.ownerReferences?.[0]?.uid)) continue;
    const request = { ...RULES, namespace: metadata.namespace, name: metadata.name };
    const send = (): Promise<unknown> => api.objects.deleteNamespacedCustomObject(request);
    writes.push({ action: `delete the PrometheusRule ${key}`, send });
  }
  return writes;
}

/** Undefined for an SLO that can have no rules. */
function summaryOf(slo: Slo): ReturnType<typeof summaries.get> {
  if (!summaries.has(slo)) {
    const rule = prometheusRuleOf(slo);
    summaries.set(slo, rule && { name: rule.metadata.name, checksum: checksumOf(rule.spec) });
  }
  return summaries.get(slo);
}

function checksumOf(spec: unknown): string {
  return createHash('sha256')
    .update(JSON.stringify(inStoredOrder(spec ?? null)))
    .digest('hex');
}
