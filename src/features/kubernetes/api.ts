/** The connection to the API server of the kubeconfig or the pod. */
import type { CustomObjectsApi, Watch } from '@kubernetes/client-node';
import { messageOf, UsageError } from '../../core/model/diagnostic';
import type { Labels } from '../../core/model/labels';

export interface Kind {
  readonly group: string;
  readonly version: string;
  readonly plural: string;
  readonly kind: string;
  /** What to keep in memory of an object's `spec`. By default, all of it. */
  readonly summarize?: (spec: unknown) => unknown;
}

export interface KubernetesObject<Spec = unknown> {
  readonly metadata: {
    readonly name: string;
    readonly namespace: string;
    readonly uid?: string;
    readonly generation?: number;
    readonly resourceVersion?: string;
    readonly labels?: Labels;
    readonly annotations?: Labels;
    readonly ownerReferences?: readonly { readonly uid?: string }[];
  };
  readonly spec?: Spec;
  readonly status?: unknown;
}

export interface Api {
  /** It serves any kind as plain JSON, built-in ones too. */
  readonly objects: CustomObjectsApi;
  readonly watcher: Watch;
  /** The pod's, or that of the kubeconfig's context. */
  readonly namespace: string;
}

/** The client falls back on this context when it finds neither a kubeconfig nor a service account. */
const FALLBACK_CONTEXT = 'loaded-context';

/** `timeout` is the seconds for one request. */
export async function connect(timeout = 30): Promise<Api> {
  const client = await import('@kubernetes/client-node');
  const config = new client.KubeConfig();
  try {
    config.loadFromDefault(undefined, true);
  } catch (error) {
    // The rest of a YAML error is an excerpt of the file, which holds credentials.
    throw new UsageError(`cannot read the kubeconfig: ${messageOf(error).split('\n')[0]}`);
  }
  const server = config.getCurrentCluster()?.server;
  if (server === undefined || config.currentContext === FALLBACK_CONTEXT) {
    throw new UsageError(
      '--kubernetes found no cluster. Set KUBECONFIG, or choose one with "kubectl config use-context".',
    );
  }
  const configuration = client.createConfiguration({
    baseServer: new client.ServerConfiguration(server, {}),
    authMethods: { default: config },
    promiseMiddleware: [
      {
        async pre(request): Promise<typeof request> {
          request.setSignal(AbortSignal.timeout(timeout * 1000));
          return request;
        },
        post: (response): Promise<typeof response> => Promise.resolve(response),
      },
    ],
  });
  return {
    objects: new client.CustomObjectsApi(configuration),
    watcher: new client.Watch(config),
    namespace: config.getContextObject(config.currentContext)?.namespace || 'default',
  };
}

/** Creates an object or, given the version that was read, replaces it unless it has changed since. */
export function put<T extends KubernetesObject>(api: Api, kind: Kind, object: T): Promise<T> {
  const { name, namespace, resourceVersion } = object.metadata;
  const request = { ...kind, namespace, name, body: { ...typeOf(kind), ...object } };
  return resourceVersion === undefined
    ? api.objects.createNamespacedCustomObject(request)
    : api.objects.replaceNamespacedCustomObject(request);
}

export function typeOf({ group, version, kind }: Kind): { apiVersion: string; kind: string } {
  return { apiVersion: `${group}/${version}`, kind };
}

/** The HTTP status of a refusal. Undefined when the server did not answer. */
export function statusOf(error: unknown): number | undefined {
  const { code, statusCode = code } = error as { code?: unknown; statusCode?: unknown };
  return typeof statusCode === 'number' ? statusCode : undefined;
}

/** For `catch`: gives undefined for a refusal with one of these statuses. */
export function ignoring(...statuses: readonly number[]): (error: unknown) => undefined {
  return (error) => {
    if (!statuses.includes(statusOf(error) ?? 0)) throw error;
  };
}

/** `cannot ACTION: CAUSE`, with the server's own words where it gave any. */
export function describeFailure(action: string, error: unknown): string {
  const { name, body } = error as { name?: string; body?: unknown };
  const status = statusOf(error);
  if (name === 'AbortError') return `cannot ${action}: the API server did not answer in time`;
  if (status === undefined) return `cannot ${action}: ${messageOf(error)}`;
  if (status === 401) return `cannot ${action}: the API server refuses the credentials`;
  const [, message] = /"message":"((?:[^"\\]|\\.)*)"/.exec(String(body)) ?? [];
  return `cannot ${action}: ${message?.replace(/\\(["\\])/g, '$1') ?? `HTTP ${status}`}`;
}
