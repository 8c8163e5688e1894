/** Which replica writes and notifies. The Lease also carries what the receivers have been told. */
import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { gunzipSync, gzipSync } from 'node:zlib';
import pLimit from 'p-limit';
import type { NotificationStore } from '../notify/types';
import { type Api, describeFailure, ignoring, type KubernetesObject, put } from './api';

const LEASES = { group: 'coordination.k8s.io', version: 'v1', plural: 'leases', kind: 'Lease' };
/** Seconds. A takeover needs the duration and two pauses at most. */
const [DURATION, RENEWAL, PAUSE] = [15, 4, 2];
const [STATE, NOTIFIES] = ['slo.internal/notified', 'slo.internal/notifies'];
/** An object's annotations may have 256 KiB in all. */
const LONGEST_STATE = 250_000;

type LeaseObject = KubernetesObject<{
  readonly holderIdentity?: string;
  readonly acquireTime?: string;
  readonly renewTime?: string;
}>;

export class Lease implements NotificationStore {
  /** Stays true while the API server is away: nobody can take over then, and pages must go on. */
  isHeld = false;
  failure?: string;

  private readonly identity = `${hostname()}_${randomUUID().slice(0, 8)}`;
  private readonly inTurn = pLimit(1);
  private state = '';
  /** The last renewal that was seen, and when by this clock, since the replicas' clocks may differ. */
  private seen?: { readonly renewTime?: string; readonly at: number };

  constructor(
    private readonly api: Api,
    private readonly name: string,
    private readonly notifies: boolean,
  ) {}

  async read(): Promise<string> {
    return this.state;
  }

  /** While the API server is away the text is only kept, and goes with the next renewal. */
  async write(text: string): Promise<void> {
    this.state = text;
    await this.confirm();
  }

  /** Whether it is held right now. A process that was paused may have lost it meanwhile. */
  async confirm(): Promise<boolean> {
    if (this.failure === undefined) await this.sync();
    return this.isHeld;
  }

  /** Competes for it until the signal aborts, and then hands it over. */
  async keep(signal: AbortSignal): Promise<void> {
    while (await sleep(PAUSE * 1000, true, { signal }).catch(() => false)) await this.sync();
    const release = async (): Promise<void> => {
      const lease = this.isHeld ? await this.get() : undefined;
      this.isHeld = false;
      if (lease?.spec?.holderIdentity === this.identity) await this.giveTo('', lease);
    };
    await this.inTurn(release).catch(() => undefined);
  }

  private async sync(): Promise<void> {
    try {
      // A conflict means that another replica was quicker, which the next look shows.
      await this.inTurn(() => this.acquireOrRenew().catch(ignoring(409)));
      this.failure = undefined;
    } catch (error) {
      this.failure = describeFailure(`use the Lease ${this.api.namespace}/${this.name}`, error);
      // The holder could not renew either, so its time starts again.
      this.seen = undefined;
    }
  }

  private async acquireOrRenew(): Promise<void> {
    const lease = await this.get();
    const { holderIdentity: holder, renewTime } = lease?.spec ?? {};
    const { [STATE]: stored = '', [NOTIFIES]: notifies } = lease?.metadata.annotations ?? {};
    if (!this.seen || this.seen.renewTime !== renewTime) {
      this.seen = { renewTime, at: performance.now() };
    }
    const age = (performance.now() - this.seen.at) / 1000;
    if (holder && holder !== this.identity) {
      this.isHeld = false;
      // One that pages nobody, such as a serve on a laptop, gives way at once to one that does.
      if (age < DURATION && (notifies === 'true' || !this.notifies)) return;
    }
    if (!this.isHeld) this.state = unpack(stored);
    else if (holder && age < RENEWAL && stored === pack(this.state)) return;
    this.seen = { ...(await this.giveTo(this.identity, lease)).spec, at: performance.now() };
    this.isHeld = true;
  }

  private get(): Promise<LeaseObject | undefined> {
    const { api, name } = this;
    return api.objects
      .getNamespacedCustomObject({ ...LEASES, namespace: api.namespace, name })
      .catch(ignoring(404));
  }

  /** The server refuses it if the Lease has changed since `before` was read. */
  private giveTo(holderIdentity: string, before?: LeaseObject): Promise<LeaseObject> {
    const { api, name } = this;
    const renewTime = new Date().toISOString().replace('Z', '000Z');
    const isRenewal = before?.spec?.holderIdentity === holderIdentity;
    const acquireTime = isRenewal ? before?.spec?.acquireTime : renewTime;
    const own = { [STATE]: pack(this.state), [NOTIFIES]: String(this.notifies) };
    const annotations = { ...before?.metadata.annotations, ...own };
    return put(api, LEASES, {
      metadata: { ...before?.metadata, name, namespace: api.namespace, annotations },
      spec: { holderIdentity, leaseDurationSeconds: DURATION, acquireTime, renewTime },
    });
  }
}

/** A state that is too large is left out, and the next holder announces open problems again. */
function pack(state: string): string {
  const packed = gzipSync(state).toString('base64');
  return packed.length > LONGEST_STATE ? '' : packed;
}

function unpack(packed: string): string {
  try {
    return gunzipSync(Buffer.from(packed, 'base64')).toString();
  } catch {
    return '';
  }
}
