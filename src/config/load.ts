import { existsSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import type { Env } from '../model/environment';
import type { ReceiverKind } from '../model/receiver';
import type { Settings } from '../prometheus/settings';
import type { SpecDefaults } from '../spec/defaults';

/** All that it takes to ask one server. */
export interface Connection extends Partial<Settings> {
  readonly replicaLabels?: readonly string[];
}

export interface Datasource {
  /** Unknown when it is left out, or needs a variable that is not set. */
  readonly url?: string;
  /**
   * Secrets are needed only from here on, so offline commands run without them. For a URL on
   * another server than its own, all that could give something away is `withheld`.
   */
  readonly open: (instead?: string) => Connection & { readonly withheld?: boolean };
}

/** Both functions throw a `UsageError` when they need a variable or a file that is not there. */
export interface Receiver {
  /** It hears of every SLO, whether or not the spec names it. */
  readonly isDefault: boolean;
  readonly kind: () => ReceiverKind;
  /** One for each member of a cluster. */
  readonly open: () => Connection[];
}

export interface Config {
  /** As it is shown to the user. Undefined when there is no config file. */
  readonly file?: string;
  readonly defaults: SpecDefaults;
  readonly datasources: ReadonlyMap<string, Datasource>;
  readonly defaultDatasource?: string;
  readonly receivers: ReadonlyMap<string, Receiver>;
  readonly delay?: number;
  readonly deadline?: number;
}

const FILE_NAMES = ['slo.config.yaml', 'slo.config.yml'];

/** The file that the user named, or else the nearest one upward. Throws a `UsageError`. */
export async function loadConfig(options: {
  path?: string;
  cwd: string;
  env: Env;
}): Promise<Config> {
  const { cwd, env } = options;
  const named = options.path ?? (env.SLO_CONFIG || undefined);
  const path = named === undefined ? findUpward(resolve(cwd)) : resolve(cwd, named);
  if (path === undefined) {
    return { defaults: {}, datasources: new Map(), receivers: new Map() };
  }
  // Building the schemas takes time that a run without a config file need not spend.
  const { readConfig } = await import('./read');
  return readConfig({ path, name: named ?? relative(cwd, path), named: named !== undefined, env });
}

function findUpward(folder: string): string | undefined {
  const found = FILE_NAMES.map((name) => join(folder, name)).find((path) => existsSync(path));
  return found ?? (dirname(folder) === folder ? undefined : findUpward(dirname(folder)));
}
