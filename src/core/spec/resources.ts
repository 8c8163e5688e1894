/** Specs as Kubernetes resources: the kind `Objective`, and what a namespace does to an SLO. */
import { isMapping } from '../document/fields';
import type { Place } from '../document/place';
import { type Labels, omitLabels } from '../model/labels';
import type { Slo } from '../model/slo';

export const OBJECTIVE = { apiVersion: 'slo.internal/v1alpha1', kind: 'Objective' } as const;

/** What stands for a file's name in the places of a resource: `shop/objective/checkout`. */
export function resourceName(namespace: string, kind: string, name: string): string {
  return `${namespace}/${kind.toLowerCase()}/${name}`;
}

/** A document is one object, a list of them, or the `List` that `kubectl get` prints. */
export function objectsIn(document: Place): Place[] {
  return document.text('kind').endsWith('List') ? document.items('items') : document.items();
}

/** One with a misspelt `apiVersion` or `kind` counts too, or it would be skipped as a manifest. */
export function isObjective(object: Place): boolean {
  const isOurGroup = object.text('apiVersion').startsWith('slo.internal');
  return isOurGroup || (object.text('kind') === OBJECTIVE.kind && object.has('spec', 'sli'));
}

/** The Objectives of a document, as a cluster would give them. */
export function objectivesIn(document: Place): Place[] {
  const objects = objectsIn(document.holding(inStoredOrder(document.value))).filter(isObjective);
  for (const [key, value] of Object.entries(OBJECTIVE)) {
    for (const object of objects.filter((one) => one.text(key) !== value)) {
      const message = `"${object.text(key)}" is not the ${key} of an Objective`;
      object.at(key).report({ code: 'invalid_value', message, fix: `Write ${value}.` });
    }
  }
  return objects;
}

/**
 * An API server sorts the keys of every mapping, so an Objective's file is read in that order too.
 * Of `endpoints` the first match wins, and so the more specific patterns are put first.
 */
export function inStoredOrder(value: unknown, key?: string): unknown {
  if (Array.isArray(value)) return value.map((item) => inStoredOrder(item));
  if (!isMapping(value)) return value;
  const fixed = (pattern: string): number => pattern.replaceAll('*', '').length;
  const names = Object.keys(value).sort();
  if (key === 'endpoints') names.sort((a, b) => fixed(b) - fixed(a) || a.length - b.length);
  return Object.fromEntries(names.map((name) => [name, inStoredOrder(value[name], name)]));
}

/** Another tool's resource keeps its own ids while it is a file. */
export function namespaceOf(object: Place): string | undefined {
  const written = isObjective(object) ? object.text('metadata', 'namespace') : '';
  return object.document.namespace ?? (written || undefined);
}

/** A namespace has no dot in its name, so two namespaces never share an id. */
export function idIn(namespace: string | undefined, id: string): string {
  return namespace === undefined || id === '' ? id : `${namespace}.${id}`;
}

/** Gates, policies and alert routes go by the label `namespace`, so no spec can set it. */
export function inNamespace<S extends Omit<Slo, 'indicator'>>(slo: S, namespace?: string): S {
  if (namespace === undefined) return slo;
  const { id, labels, alertLabels, alerts, noDataAlert } = slo;
  const unset = (some?: Labels): Labels | undefined => some && omitLabels(some, ['namespace']);
  return {
    ...slo,
    id: idIn(namespace, id),
    labels: { ...labels, namespace },
    alertLabels: unset(alertLabels),
    alerts: alerts.map((rule) => ({ ...rule, routing: unset(rule.routing) })),
    noDataAlert: noDataAlert && { ...noDataAlert, labels: unset(noDataAlert.labels) },
  };
}
