/** What each chat and webhook knows, and what it has yet to hear. It is kept between runs. */
import { createHash } from 'node:crypto';
import { mkdir, readFile, rename } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import pLimit from 'p-limit';
import pRetry from 'p-retry';
import * as z from 'zod';
import type { Config } from '../../core/config/config';
import { convertNotificationState } from '../../core/history/migrate';
import { causeOf } from '../../core/model/diagnostic';
import { dataFolder, type Env } from '../../core/model/environment';
import { STATUSES } from '../../core/model/result';
import type { Host } from '../../core/project/context';
import { writeAtomically } from '../../core/project/files';
import type { NotificationStore, NotifyOptions } from './types';

const VERSION = 2;

const subject = {
  id: z.string(),
  name: z.string(),
  group: z.record(z.string(), z.string()),
  /** For a server that has failed: the SLOs that it stands in for. */
  slos: z.array(z.string()).readonly().optional(),
};

const announcedSchema = z.object({
  ...subject,
  status: z.enum(STATUSES),
  /** The immediate alerts that were firing, and whether the service was down. */
  conditions: z.array(z.string()),
  since: z.iso.datetime(),
});

const changeSchema = z.object({
  ...subject,
  from: z.enum(STATUSES),
  /** `gone`: the group's series have ended, while the SLO's other groups carry on. */
  to: z.enum([...STATUSES, 'gone']),
  /** When `from` began; null for ok. */
  since: z.iso.datetime().nullable(),
  at: z.iso.datetime(),
  reason: z.string(),
});

const receiverSchema = z.object({ told: z.array(announcedSchema), unsent: z.array(changeSchema) });
const stateSchema = z.object({
  version: z.literal(VERSION),
  receivers: z.array(receiverSchema.extend({ name: z.string() })),
});

export type Announced = z.output<typeof announcedSchema>;
export type Change = z.output<typeof changeSchema>;
export type ReceiverState = z.output<typeof receiverSchema>;
type Receivers = z.output<typeof stateSchema>['receivers'];

/** A state that cannot be kept costs only a warning: to repeat old news is better than silence. */
interface State {
  /** Runs `work` while no other run is notifying this receiver. */
  inTurn<T>(receiver: string, work: () => Promise<T>): Promise<T>;
  /** Changes one receiver's part of the state, and gives what it has become. */
  update(receiver: string, change: (own: ReceiverState) => ReceiverState): Promise<ReceiverState>;
}

export function openState(
  options: NotifyOptions & { readonly signal?: AbortSignal },
  config: Config,
  host: Host,
): State {
  const { dryRun, signal } = options;
  const named = options.stateFile || host.env.SLO_NOTIFY_STATE;
  const fileFor = (env: Env): string =>
    named ? resolve(host.cwd, named) : defaultFile(config, { ...host, env });
  const file = fileFor(host.env);
  let hasWarned = false;
  const warn = (cause: string): undefined => {
    const place = options.store ? 'the notification state' : `the notification state ${file}`;
    if (!hasWarned) host.onWarning(`${place} ${cause}. Open problems are announced again.`);
    hasWarned = true;
  };
  const store: NotificationStore = options.store ?? {
    async read(): Promise<string> {
      const converted = await convertNotificationState(fileFor, host.env);
      if (converted !== undefined) await write(converted);
      const orEmpty = (error: NodeJS.ErrnoException): string | Promise<never> =>
        error.code === 'ENOENT' ? '' : Promise.reject(error);
      return converted ?? readFile(file, 'utf8').catch(orEmpty);
    },
    write: (text) => writeAtomically(file, text),
  };

  async function write(text: string): Promise<void> {
    if (!dryRun)
      await store.write(text).catch((error) => warn(`cannot be written: ${causeOf(error)}`));
  }

  /** Undefined for a state that must not be replaced. */
  async function read(): Promise<Receivers | undefined> {
    const text = await store.read();
    if (text.trim() === '') return [];
    const version = Number(/^\s*\{\s*"version":\s*(\d+)/.exec(text)?.[1]);
    if (Number.isNaN(version) && named) return warn('is not a state file, and is left alone');
    if (version > VERSION) return warn('is from a newer slo, and is left alone');
    try {
      return stateSchema.parse(JSON.parse(text)).receivers;
    } catch {
      if (!dryRun && !options.store) await rename(file, `${file}.damaged`);
      warn('is damaged, and is set aside');
      return [];
    }
  }

  const locked = <T>(name: string, work: () => Promise<T>): Promise<T> =>
    dryRun || options.store ? work() : withLock(name, work, signal);
  const oneAtATime = pLimit(1);
  return {
    inTurn: (receiver, work) => locked(`${file}.${shortHash(receiver)}`, work),
    update: (name, change) =>
      oneAtATime(locked<ReceiverState>, file, async () => {
        const before = await read().catch((error) => warn(`cannot be read: ${causeOf(error)}`));
        const own = change(before?.find((one) => one.name === name) ?? { told: [], unsent: [] });
        const others = before?.filter((one) => one.name !== name) ?? [];
        const text = formatState([...others, { ...own, name }]);
        if (before && text !== formatState(before)) await write(text);
        return own;
      }),
  };
}

function formatState(all: Receivers): string {
  const receivers = all
    .filter(({ told, unsent }) => told.length + unsent.length > 0)
    .sort((a, b) => (a.name < b.name ? -1 : 1));
  // The schema puts the keys in one order, so that an unchanged state has an unchanged text.
  return `${JSON.stringify(stateSchema.parse({ version: VERSION, receivers }), null, 2)}\n`;
}

/** Milliseconds until the lock of a run that was killed is taken over. */
const LOCK_EXPIRY = 10_000;

/** Where no lock can be made the state cannot be written either, so the work goes ahead. */
async function withLock<T>(file: string, work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
  const { lock } = await import('proper-lockfile');
  const acquire = async (): ReturnType<typeof lock> => {
    await mkdir(dirname(file), { recursive: true });
    return lock(file, { realpath: false, stale: LOCK_EXPIRY, onCompromised: () => undefined });
  };
  const release = await pRetry(acquire, {
    retries: Infinity,
    minTimeout: 20,
    factor: 1,
    randomize: true,
    shouldRetry: ({ error }) => (error as NodeJS.ErrnoException).code === 'ELOCKED',
    signal,
  }).catch(() => signal?.throwIfAborted());
  return work().finally(() => release?.().catch(() => undefined));
}

/** One for each config file, server, datasource and tenant: staging's recovery is not production's. */
function defaultFile(config: Config, { env, cwd, server = {} }: Host): string {
  const address = server.url || env.SLO_URL || env.PROMETHEUS_URL || '';
  const scope = [
    resolve(cwd, config.file ?? ''),
    address.replace(/[^/]*@/, '').replace(/\/*(\?.*)?$/, ''),
    server.datasource ?? (env.SLO_DATASOURCE || undefined),
    server.tenant ?? (env.SLO_TENANT || undefined),
  ];
  return resolve(cwd, dataFolder(env) ?? '', `notified-${shortHash(JSON.stringify(scope))}.json`);
}

function shortHash(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 12);
}
