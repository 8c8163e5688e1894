/** The resources that hold specs, as text for the readers of files. */
import pLimit from 'p-limit';
import { stringify } from 'yaml';
import { unique } from '../../core/model/collections';
import { UsageError } from '../../core/model/diagnostic';
import { resourceName } from '../../core/spec/resources';
import { type Api, connect, type Kind, type KubernetesObject, typeOf } from './api';
import { Collection } from './collection';

export const OBJECTIVES: Kind = {
  group: 'slo.internal',
  version: 'v1alpha1',
  plural: 'objectives',
  kind: 'Objective',
};

export const SPEC_KINDS: readonly Kind[] = [
  OBJECTIVES,
  {
    group: 'sloth.slok.dev',
    version: 'v1',
    plural: 'prometheusservicelevels',
    kind: 'PrometheusServiceLevel',
  },
  {
    group: 'pyrra.dev',
    version: 'v1alpha1',
    plural: 'servicelevelobjectives',
    kind: 'ServiceLevelObjective',
  },
];

export const REQUESTS_AT_ONCE = 8;

export interface Resource {
  /** The `file` of its SLOs' locations. */
  readonly name: string;
  readonly namespace: string;
  readonly content: string;
  readonly kind: Kind;
  readonly metadata: KubernetesObject['metadata'];
}

/** For a command that runs once. As with a folder, finding no spec is a `UsageError`. */
export async function readResources(
  namespaces: readonly string[],
  mayBeEmpty: boolean,
): Promise<Resource[]> {
  const resources = resourcesIn(await loadCollections(await connect(), SPEC_KINDS, namespaces));
  // A namespace that does not exist is listed like an empty one.
  const empty = namespaces.find((name) => !resources.some(({ namespace }) => namespace === name));
  if (mayBeEmpty || (resources.length > 0 && empty === undefined)) return resources;
  throw new UsageError(
    `no specs found in ${empty ? `the namespace ${empty}` : 'the cluster'}: it has no Objective, and no resource of Sloth or Pyrra.`,
  );
}

/** Without namespaces, those of the whole cluster. */
export async function loadCollections(
  api: Api,
  kinds: readonly Kind[],
  namespaces: readonly string[],
  labelSelector?: string,
): Promise<Collection[]> {
  const scopes = namespaces.length > 0 ? unique(namespaces) : [undefined];
  const all = kinds.flatMap((kind) =>
    scopes.map((namespace) => new Collection(api, kind, namespace, labelSelector)),
  );
  const limit = pLimit(REQUESTS_AT_ONCE);
  return limit.map(all, (collection) => collection.load()).finally(limit.clearQueue);
}

/** In the order of their names, so that every replica settles a clash of ids alike. */
export function resourcesIn(collections: readonly Collection[]): Resource[] {
  return collections
    .flatMap(({ kind, objects }) => [...objects.values()].map((one) => resourceOf(kind, one)))
    .sort((a, b) => (a.name < b.name ? -1 : 1));
}

function resourceOf(kind: Kind, { metadata, spec }: KubernetesObject): Resource {
  const { name, namespace, labels, annotations = {} } = metadata;
  // Only Pyrra's annotations mean anything here, and kubectl's would repeat the whole spec.
  const own = Object.entries(annotations).filter(([key]) => key.startsWith('pyrra.dev/'));
  const kept = { name, namespace, labels, annotations: Object.fromEntries(own) };
  const content = stringify({ ...typeOf(kind), spec, metadata: kept }, { lineWidth: 0 });
  return { name: resourceName(namespace, kind.kind, name), namespace, content, kind, metadata };
}
