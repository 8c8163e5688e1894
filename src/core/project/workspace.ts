import { resolve } from 'node:path';
import type { Config } from '../config/config';
import { loadConfig } from '../config/load';
import { dataFolder } from '../model/environment';
import { type Evaluate, type Host, runEvaluation } from './context';
import { filterSlos } from './filter';
import type { Project, ProjectOptions } from './options';
import { readSpecs, refuseErrors } from './project';
import { createClientPool } from './servers';

/** What a feature works with. Between evaluations it keeps only the config and the clients. */
export interface Workspace extends Host {
  /** Undefined when the ledger is turned off, and for a user without a home. */
  readonly ledgerFolder: string | undefined;
  /** The config that was last read with success. */
  currentConfig(): Config;
  /** Reads the config file anew, and does not put it in force. */
  readConfig(): Config;
  putInForce(config: Config): void;
  /** Reads the config file and the specs anew. If that fails, the earlier config stays in force. */
  loadProject(options?: ProjectOptions): Promise<Project>;
  /** Runs one evaluation on the servers of the config in force. */
  readonly evaluate: Evaluate;
  evaluatorFor(config: Config): Evaluate;
}

export function openWorkspace(host: Host): Workspace {
  const { cwd, env, now, onWarning } = host;
  const serversFor = createClientPool(host);
  const ledgerFolder = ledgerFolderOf(host);
  const readConfig = (): Config => loadConfig({ path: host.config, cwd, env });
  let inForce: Config | undefined;
  const currentConfig = (): Config => (inForce ??= readConfig());

  const evaluatorFor =
    (config: Config): Evaluate =>
    async (slos, options, work) => {
      const servers = serversFor(config);
      return runEvaluation({ servers, ledgerFolder, now, onWarning }, slos, options, work);
    };

  return {
    ...host,
    ledgerFolder,
    currentConfig,
    readConfig,
    putInForce: (config) => void (inForce = config),
    evaluatorFor,
    evaluate: async (slos, options, work) => evaluatorFor(currentConfig())(slos, options, work),
    async loadProject(options = {}): Promise<Project> {
      const config = readConfig();
      const { slos, diagnostics } = await readSpecs(options, config, cwd);
      refuseErrors(diagnostics);
      const project = { slos: filterSlos(slos, options), warnings: diagnostics };
      inForce = config;
      return project;
    },
  };
}

function ledgerFolderOf({ ledger, env, cwd }: Host): string | undefined {
  if (ledger === false) return undefined;
  const named = ledger || env.SLO_LEDGER_DIR;
  const data = dataFolder(env);
  return named ? resolve(cwd, named) : data && resolve(data, 'ledger');
}
