/** The part of `serve --kubernetes` that talks to the cluster. */
import { setMaxListeners } from 'node:events';
import pLimit from 'p-limit';
import { sum, unique } from '../../core/model/collections';
import { UsageError } from '../../core/model/diagnostic';
import type { Labels } from '../../core/model/labels';
import { type Api, connect, describeFailure, type KubernetesObject, statusOf } from './api';
import type { Collection } from './collection';
import { Lease } from './lease';
import {
  loadCollections,
  OBJECTIVES,
  REQUESTS_AT_ONCE,
  type Resource,
  resourcesIn,
  SPEC_KINDS,
} from './resources';
import {
  byResource,
  type Evaluated,
  KEEPER_LABEL,
  RULES,
  ruleWrites,
  type Served,
  statusWrites,
} from './writes';

interface OperatorOptions {
  readonly namespaces: readonly string[];
  /** The name of the Lease. */
  readonly lease: string;
  readonly notifies: boolean;
  /** Without them, no PrometheusRules are kept. */
  readonly ruleLabels?: Labels;
  readonly now: () => number;
}

/** Seconds. A renewal of the Lease that hangs must end well before the Lease does. */
const LEASE_TIMEOUT = 4;
const MOST_FAILURES = 5;

/** Throws a `UsageError` unless the resources can be listed and the Lease can be used. */
export async function startOperator(options: OperatorOptions): Promise<Operator> {
  const { namespaces, ruleLabels } = options;
  const api = await connect();
  const specs = await loadCollections(api, SPEC_KINDS, namespaces);
  const selector = `${KEEPER_LABEL}=${options.lease}`;
  const rules = ruleLabels ? await loadCollections(api, [RULES], namespaces, selector) : [];
  const lease = new Lease(await connect(LEASE_TIMEOUT), options.lease, options.notifies);
  await lease.confirm();
  if (lease.failure !== undefined) throw new UsageError(lease.failure);
  return new Operator(api, specs, rules, lease, options);
}

export class Operator {
  private readonly stopped = new AbortController();
  private readonly leaseKept: Promise<void>;
  private readonly inTurn = pLimit(1);
  private writeFailures: string[] = [];

  constructor(
    private readonly api: Api,
    private readonly specs: readonly Collection[],
    private readonly rules: readonly Collection[],
    readonly lease: Lease,
    private readonly options: OperatorOptions,
  ) {
    const { signal } = this.stopped;
    setMaxListeners(0, signal);
    for (const collection of [...specs, ...rules]) void collection.follow(signal);
    this.leaseKept = lease.keep(signal);
  }

  /** Grows with each change to a spec. */
  get revision(): number {
    return sum(this.specs.map(({ revision }) => revision));
  }

  /** What cannot be read or written at present. */
  get failures(): string[] {
    const reads = [this.lease, ...this.specs, ...this.rules].flatMap(
      ({ failure }) => failure ?? [],
    );
    const writes = this.lease.isHeld ? this.writeFailures : [];
    return unique([...reads, ...writes]).slice(0, MOST_FAILURES);
  }

  resources(): Resource[] {
    return resourcesIn(this.specs);
  }

  /** Writes in the background, so that a slow API server holds up no evaluation and no page. */
  publish(resources: readonly Resource[], evaluated: Evaluated): void {
    this.inTurn.clearQueue();
    void this.inTurn(async () => {
      this.writeFailures = await this.write(byResource(resources, evaluated)).catch((error) => [
        describeFailure('write to the cluster', error),
      ]);
    });
  }

  /** Resolves once the Lease is handed over. */
  stop(): Promise<void> {
    this.stopped.abort();
    return this.leaseKept;
  }

  /** Gives the failures. One object that is refused holds back no other. */
  private async write(served: readonly Served[]): Promise<string[]> {
    const { api, options, lease } = this;
    const objectives = objectsOf(this.specs.filter(({ kind }) => kind === OBJECTIVES));
    const writes = served.flatMap((one) => {
      const live = objectives.get(one.resource.metadata.uid);
      return live ? statusWrites(one, live, options.now()) : [];
    });
    const failures: string[] = [];
    if (this.rules.some(({ resourceVersion }) => resourceVersion === undefined)) {
      failures.push("cannot write PrometheusRules: the Prometheus Operator's CRD is not installed");
    } else if (options.ruleLabels) {
      const labels = { ...options.ruleLabels, [KEEPER_LABEL]: options.lease };
      writes.push(...ruleWrites(served, [...objectsOf(this.rules).values()], labels));
    }
    await pLimit(REQUESTS_AT_ONCE).map(writes, async ({ action, send }) => {
      if (!lease.isHeld || lease.failure !== undefined) return;
      await send(api).catch((error: unknown) => {
        // An object may be deleted while its SLOs are evaluated.
        if (statusOf(error) !== 404) failures.push(describeFailure(action, error));
      });
    });
    return failures.sort();
  }
}

function objectsOf(collections: readonly Collection[]): Map<unknown, KubernetesObject> {
  return new Map(collections.flatMap(({ objects }) => [...objects]));
}
