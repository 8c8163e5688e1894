import { setTimeout as sleep } from 'node:timers/promises';
import { UsageError } from '../../core/model/diagnostic';
import {
  type Api,
  describeFailure,
  ignoring,
  type Kind,
  type KubernetesObject,
  statusOf,
} from './api';

/** Seconds between looks for a definition that is not installed, and between other tries. */
const [DEFINITION_PAUSE, RETRY_PAUSE] = [10, 2];
/** A connection can die unnoticed, so no watch is trusted for longer than this many seconds. */
const WATCH_LIFETIME = 600;

interface List {
  readonly items: readonly KubernetesObject[];
  readonly metadata: { readonly resourceVersion: string };
}

/** The objects of one kind in one namespace, or in all. They stay as they were while it fails. */
export class Collection {
  /** By `uid`. */
  objects = new Map<string | undefined, KubernetesObject>();
  /** Grows when an object comes or goes, or its spec changes. */
  revision = 0;
  failure?: string;
  /** That of the last list. Undefined while the kind's definition is not installed. */
  resourceVersion?: string;

  constructor(
    private readonly api: Api,
    readonly kind: Kind,
    readonly namespace?: string,
    private readonly labelSelector?: string,
  ) {}

  /** Throws a `UsageError` if the objects cannot be listed. */
  async load(): Promise<this> {
    const list = await this.list().catch((error: unknown) => {
      const { kind, namespace } = this;
      const place = namespace ? `the namespace ${namespace}` : 'all namespaces';
      const fix = statusOf(error) === 403 && !namespace ? '. Name yours with --namespace.' : '';
      throw new UsageError(describeFailure(`list ${kind.plural} in ${place}`, error) + fix);
    });
    const listed = new Map(list?.items.map((object) => [object.metadata.uid, object]));
    for (const uid of new Set([...this.objects.keys(), ...listed.keys()])) {
      this.store(uid, listed.get(uid));
    }
    this.resourceVersion = list?.metadata.resourceVersion;
    return this;
  }

  /** However a watch ends, as when it expires or the server restarts, all is listed again. */
  async follow(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      const isDefined = this.resourceVersion !== undefined;
      if (isDefined && this.failure === undefined) await this.watch(signal);
      const pause = isDefined ? RETRY_PAUSE : DEFINITION_PAUSE;
      await sleep(pause * 1000, undefined, { signal }).catch(() => undefined);
      if (signal.aborted) return;
      this.failure = await this.load().then(
        () => undefined,
        (error: Error) => error.message,
      );
    }
  }

  private async list(): Promise<List | undefined> {
    const { api, kind, namespace, labelSelector } = this;
    try {
      return await (namespace === undefined
        ? api.objects.listClusterCustomObject({ ...kind, labelSelector })
        : api.objects.listNamespacedCustomObject({ ...kind, namespace, labelSelector }));
    } catch (error) {
      if (statusOf(error) !== 403) return ignoring(404)(error);
      // RBAC also forbids kinds that do not exist. Anyone may ask which ones do.
      const served = await api.objects.getAPIResources(kind).catch(ignoring(404));
      if (served?.resources.some(({ name }) => name === kind.plural)) throw error;
      return undefined;
    }
  }

  private async watch(signal: AbortSignal): Promise<void> {
    const { api, kind, namespace, labelSelector, resourceVersion } = this;
    const scope = namespace === undefined ? '' : `/namespaces/${namespace}`;
    const ended = new AbortController();
    const stop = (): void => ended.abort();
    signal.addEventListener('abort', stop, { signal: ended.signal });
    const request = await api.watcher
      .watch(
        `/apis/${kind.group}/${kind.version}${scope}/${kind.plural}`,
        { resourceVersion, labelSelector },
        (type, object: KubernetesObject) => {
          if (type === 'ERROR') stop();
          else this.store(object.metadata.uid, type === 'DELETED' ? undefined : object);
        },
        stop,
      )
      .catch(stop);
    await sleep(WATCH_LIFETIME * 1000, undefined, { signal: ended.signal }).then(stop, stop);
    request?.abort();
  }

  private store(uid: string | undefined, object?: KubernetesObject): void {
    if (this.objects.get(uid)?.metadata.generation !== object?.metadata.generation) this.revision++;
    const spec = this.kind.summarize?.(object?.spec) ?? object?.spec;
    if (object) this.objects.set(uid, { ...object, spec });
    else this.objects.delete(uid);
  }
}
