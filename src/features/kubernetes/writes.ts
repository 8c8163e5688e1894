/** What `serve` writes: each Objective's `status`, and a PrometheusRule for each SLO. */
import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { groupBy } from '../../core/model/collections';
import { type Diagnostic, isError, type Location } from '../../core/model/diagnostic';
import { hasLabels, type Labels, labelsKey } from '../../core/model/labels';
import { formatTarget } from '../../core/model/numbers';
import type { Result } from '../../core/model/result';
import type { Slo } from '../../core/model/slo';
import { formatInstant } from '../../core/model/time';
import { inStoredOrder } from '../../core/spec/resources';
import { describeDiagnostic } from '../../ui/diagnostics';
import { budgetCell, burnCell, sliCell } from '../../ui/result-sentences';
import { resultTitle, worstFirst } from '../../ui/results';
import { prometheusRuleOf } from '../rules';
import { type Api, type Kind, type KubernetesObject, put, typeOf } from './api';
import { OBJECTIVES, type Resource } from './resources';

/** What one evaluation of `serve` made of its specs. */
export interface Evaluated {
  readonly slos: readonly Slo[];
  readonly results: readonly Result[];
  readonly diagnostics: readonly Diagnostic[];
}

export type Served = Evaluated & { readonly resource: Resource };

export function byResource(resources: readonly Resource[], evaluated: Evaluated): Served[] {
  const fileOf = ({ location }: { location?: Location }): string | undefined => location?.file;
  const slos = groupBy(evaluated.slos, fileOf);
  const results = groupBy(evaluated.results, fileOf);
  const diagnostics = groupBy(evaluated.diagnostics, fileOf);
  return resources.map((resource) => ({
    resource,
    slos: slos.get(resource.name) ?? [],
    results: results.get(resource.name) ?? [],
    diagnostics: diagnostics.get(resource.name) ?? [],
  }));
}

/** One request that changes the cluster. `action` ends the words "cannot …". */
interface Write {
  readonly action: string;
  readonly send: (api: Api) => Promise<unknown>;
}

const MOST_MISTAKES = 5;
const LONGEST_EXCERPT = 80;

/** Nothing while the object, as it is now, shows the same. */
export function statusWrites(served: Served, live: KubernetesObject, now: number): Write[] {
  const { name, namespace, generation: observedGeneration } = served.resource.metadata;
  const [worst] = worstFirst(served.results);
  if (worst === undefined) return [];
  const ready = { ...readyCondition(served.diagnostics), observedGeneration };
  const [before] = (live.status as { conditions?: Record<string, string>[] })?.conditions ?? [];
  const since = before?.status === ready.status ? before.lastTransitionTime : undefined;
  const status = {
    observedGeneration,
    state: worst.status,
    worst: resultTitle(worst),
    ...(Number.isFinite(worst.target) && { target: formatTarget(worst.target) }),
    sli: sliCell(worst),
    budget: budgetCell(worst),
    burnRate: burnCell(worst, '1h'),
    conditions: [{ type: 'Ready', ...ready, lastTransitionTime: since ?? formatInstant(now) }],
  };
  if (isDeepStrictEqual(status, live.status)) return [];
  const body = [{ op: 'add', path: '/status', value: status }];
  const send: Write['send'] = ({ objects }) =>
    objects.patchNamespacedCustomObjectStatus({ ...OBJECTIVES, namespace, name, body });
  return [{ action: `write the status of ${served.resource.name}`, send }];
}

/** A misspelt receiver leaves the figures right, but its team would not be paged. */
function readyCondition(
  diagnostics: readonly Diagnostic[],
): Record<'status' | 'reason' | 'message', string> {
  const mistakes = diagnostics.filter((one) => isError(one) || one.code === 'unknown_receiver');
  // A resource has no line numbers of its own, so the line itself is quoted.
  const placeOf = ({ excerpt }: Diagnostic): string =>
    excerpt ? `At "${excerpt.text.trim().slice(0, LONGEST_EXCERPT)}": ` : '';
  const describe = (some: readonly Diagnostic[]): string[] =>
    some.slice(0, MOST_MISTAKES).map((one) => describeDiagnostic(one, placeOf(one)));
  if (mistakes.length > 0) {
    return { status: 'False', reason: 'InvalidSpec', message: describe(mistakes).join(' ') };
  }
  const message = ['The spec is valid.', ...describe(diagnostics)].join(' ');
  return { status: 'True', reason: 'Valid', message };
}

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
    const { name, namespace, uid } = resource.metadata;
    const ownerReferences = [{ ...typeOf(resource.kind), name, uid }];
    const own = { namespace, labels, annotations, ownerReferences };
    for (const slo of slos) {
      const wanted = summaryOf(slo);
      if (wanted === undefined) continue;
      const key = `${namespace}/${wanted.name}`;
      const live = left.get(key);
      left.delete(key);
      const isUpToDate =
        live?.spec === wanted.checksum &&
        live.metadata.ownerReferences?.[0]?.uid === uid &&
        hasLabels(live.metadata.labels ?? {}, labels) &&
        hasLabels(live.metadata.annotations ?? {}, annotations);
      if (isUpToDate) continue;
      const metadata = {
        ...own,
        name: wanted.name,
        resourceVersion: live?.metadata.resourceVersion,
      };
      const send: Write['send'] = (api) => put(api, RULES, { ...prometheusRuleOf(slo), metadata });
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
    const send: Write['send'] = (api) => api.objects.deleteNamespacedCustomObject(request);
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
