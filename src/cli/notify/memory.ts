import { createHash } from 'node:crypto';
import { readFile, rename } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { Config } from '../../config/load';
import { dataFolder } from '../../model/environment';
import { formatState, parseState, type State } from '../../notify/state';
import { type Io, warn } from '../io';
import { writeAtomically } from '../print/files';
import type { NotifyOptions } from './options';

/** Neither rejects: without its state a run repeats old news, which is better than silence. */
interface Memory {
  readonly read: () => Promise<State>;
  /** Reads anew before it writes, to keep what another run has stored meanwhile. */
  readonly update: (change: (state: State) => State) => Promise<void>;
}

export function openMemory(options: NotifyOptions, config: Config, io: Io): Memory {
  const named = options.notifyState || io.env.SLO_NOTIFY_STATE;
  const file = named ? resolve(io.cwd, named) : defaultFile(options, config, io);
  let hasWarned = false;
  const complain = (cause: string): undefined => {
    if (!hasWarned) {
      warn(io, `the notification state ${file} ${cause}. Open problems are announced again.`);
    }
    hasWarned = true;
  };

  /** Undefined for a file that must not be replaced. */
  const load = async (): Promise<State | undefined> => {
    try {
      const state = parseState(await readFile(file, 'utf8'));
      if (state === 'foreign' && named) return complain('is not a state file, and is left alone');
      if (state === 'newer') return complain('is from a newer slo, and is left alone');
      if (typeof state === 'object') return state;
      if (!options.dryRun) await rename(file, `${file}.damaged`);
      complain('is damaged, and is set aside with the ending .damaged');
      return new Map();
    } catch (error) {
      return codeOf(error) === 'ENOENT' ? new Map() : complain(`cannot be read (${codeOf(error)})`);
    }
  };

  const store = async (change: (state: State) => State): Promise<void> => {
    const state = options.dryRun ? undefined : await load();
    const text = state && formatState(change(state));
    if (state === undefined || text === undefined || text === formatState(state)) return;
    await writeAtomically(file, text).catch((error: unknown) => {
      complain(`cannot be written (${codeOf(error)})`);
    });
  };

  // Receivers are told at once, and take turns at the file.
  let turn: Promise<unknown> = Promise.resolve();
  const inTurn = <T>(work: () => Promise<T>): Promise<T> => (turn = turn.then(work)) as Promise<T>;
  return {
    read: async () => (await inTurn(load)) ?? new Map(),
    update: (change) => inTurn(() => store(change)),
  };
}

function codeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? 'unknown error';
}

/** One for each config file and server, so that staging's recovery is not taken for production's. */
function defaultFile(options: NotifyOptions, config: Config, { env, cwd }: Io): string {
  const url = options.url || env.SLO_URL || env.PROMETHEUS_URL || '';
  const server = url.replace(/[^/]*@/, '').replace(/\/*(\?.*)?$/, '');
  const scope = [resolve(cwd, config.file ?? ''), server, options.datasource, options.tenant];
  const id = createHash('sha256').update(JSON.stringify(scope)).digest('hex').slice(0, 12);
  return resolve(cwd, dataFolder(env) ?? '', `notified-${id}.json`);
}
