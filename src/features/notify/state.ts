/** The file that keeps, between runs, the open problems that each chat and webhook knows of. */
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readFile, rename } from 'node:fs/promises';
import { resolve } from 'node:path';
import * as z from 'zod';
import type { Config } from '../../core/config/config';
import { dataFolder } from '../../core/model/environment';
import { STATUSES } from '../../core/model/result';
import type { Host } from '../../core/project/context';
import { writeAtomically } from '../../core/project/files';
import type { State } from './changes';
import type { NotifyOptions } from './types';

/** Neither method rejects: without its state a run repeats old news, which is better than silence. */
interface StateFile {
  read(): Promise<State>;
  /** Reads again before it writes, to keep what another run has stored meanwhile. */
  update(change: (state: State) => State): Promise<void>;
}

const VERSION = 1;

const announcedSchema = z.object({
  id: z.string(),
  name: z.string(),
  group: z.record(z.string(), z.string()),
  status: z.enum(STATUSES),
  conditions: z.array(z.string()),
  since: z.iso.datetime(),
});

const fileSchema = z.object({
  version: z.literal(VERSION),
  /** Absent in a file that several tenants or datasources may have shared: see `locate`. */
  scoped: z.boolean().default(false),
  receivers: z.array(z.object({ name: z.string(), told: z.array(announcedSchema) })),
});

const newerSchema = z.object({ version: z.number().gt(VERSION) });

export function openStateFile(options: NotifyOptions, config: Config, host: Host): StateFile {
  const named = options.stateFile || host.env.SLO_NOTIFY_STATE;
  const { file, sharedFile } = named ? { file: resolve(host.cwd, named) } : locate(config, host);
  let hasWarned = false;
  const warn = (cause: string): undefined => {
    const message = `the notification state ${file} ${cause}. Open problems are announced again.`;
    if (!hasWarned) host.onWarning(message);
    hasWarned = true;
  };

  /** Undefined for a file that must not be replaced. */
  async function load(): Promise<State | undefined> {
    try {
      const parsed = parseState(await readFile(file, 'utf8'));
      if (parsed === 'foreign' && named) return warn('is not a state file, and is left alone');
      if (parsed === 'newer') return warn('is from a newer slo, and is left alone');
      if (typeof parsed === 'object') return parsed.state;
      if (!options.dryRun) await rename(file, `${file}.damaged`);
      warn('is damaged, and is set aside with the ending .damaged');
      return new Map();
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return readSharedState(sharedFile);
      return warn(`cannot be read (${codeOf(error)})`);
    }
  }

  async function store(change: (state: State) => State): Promise<void> {
    const state = options.dryRun ? undefined : await load();
    if (state === undefined) return;
    const text = formatState(change(state));
    const isStored = existsSync(file) || state.size === 0;
    if (isStored && text === formatState(state)) return;
    await writeAtomically(file, text).catch((error: unknown) => {
      warn(`cannot be written (${codeOf(error)})`);
    });
  }

  // Receivers are notified at the same time, so they take turns at the file.
  let turn: Promise<unknown> = Promise.resolve();
  const inTurn = <T>(work: () => Promise<T>): Promise<T> => (turn = turn.then(work)) as Promise<T>;
  return {
    read: async () => (await inTurn(load)) ?? new Map(),
    update: (change) => inTurn(() => store(change)),
  };
}

/**
 * There is a file for each config file, server, datasource and tenant, so that a recovery in staging
 * is not taken for one in production. Version 0.1 left `SLO_DATASOURCE` and `SLO_TENANT` out of the
 * name, and `sharedFile` is the one that it would have used.
 */
function locate(config: Config, host: Host): { file: string; sharedFile?: string } {
  const { env, cwd, server: { url, datasource, tenant } = {} } = host;
  const address = url || env.SLO_URL || env.PROMETHEUS_URL || '';
  const server = address.replace(/[^/]*@/, '').replace(/\/*(\?.*)?$/, '');
  const fileFor = (...scope: (string | undefined)[]): string => {
    const key = JSON.stringify([resolve(cwd, config.file ?? ''), server, ...scope]);
    const id = createHash('sha256').update(key).digest('hex').slice(0, 12);
    return resolve(cwd, dataFolder(env) ?? '', `notified-${id}.json`);
  };
  return {
    file: fileFor(
      datasource ?? (env.SLO_DATASOURCE || undefined),
      tenant ?? (env.SLO_TENANT || undefined),
    ),
    sharedFile: fileFor(datasource, tenant),
  };
}

/** A run that has no file of its own yet starts from what version 0.1 stored for it. */
async function readSharedState(file: string | undefined): Promise<State> {
  const parsed = parseState(file ? await readFile(file, 'utf8').catch(() => '') : '');
  return typeof parsed === 'object' && !parsed.scoped ? parsed.state : new Map();
}

function parseState(
  text: string,
): { state: State; scoped?: boolean } | 'damaged' | 'newer' | 'foreign' {
  if (text.trim() === '') return { state: new Map() };
  if (!/^\s*\{\s*"version":/.test(text)) return 'foreign';
  try {
    const value: unknown = JSON.parse(text);
    if (newerSchema.safeParse(value).success) return 'newer';
    const { receivers, scoped } = fileSchema.parse(value);
    return { state: new Map(receivers.map(({ name, told }) => [name, told])), scoped };
  } catch {
    return 'damaged';
  }
}

function formatState(state: State): string {
  const receivers = [...state].flatMap(([name, told]) => (told.length > 0 ? { name, told } : []));
  return `${JSON.stringify({ version: VERSION, scoped: true, receivers }, null, 2)}\n`;
}

function codeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? 'unknown error';
}
