import { existsSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import type { Env } from '../model/environment';
import type { Config } from './config';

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
