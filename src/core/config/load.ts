import { existsSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { UsageError } from '../model/diagnostic';
import type { Env } from '../model/environment';
import type { Config } from './config';
import { readConfig } from './read';
import { parsePublicUrl } from './values';

const FILE_NAMES = ['slo.config.yaml', 'slo.config.yml'];

export const NO_CONFIG: Config = {
  defaults: {},
  datasources: new Map(),
  receivers: new Map(),
  policies: [],
  waivers: [],
};

interface Options {
  readonly path?: string;
  readonly cwd: string;
  readonly env: Env;
}

/** The file that the user named, or else the nearest one upward. Throws a `UsageError`. */
export async function loadConfig(options: Options): Promise<Config> {
  const config = loadFile(options);
  if (!options.env.SLO_PUBLIC_URL) return config;
  const url = parsePublicUrl(options.env.SLO_PUBLIC_URL);
  if ('value' in url) return { ...config, publicUrl: url.value };
  throw new UsageError(`SLO_PUBLIC_URL: ${url.problem.message}. ${url.problem.fix}`);
}

function loadFile(options: Options): Config {
  const { cwd, env } = options;
  const named = options.path ?? (env.SLO_CONFIG || undefined);
  const path = named === undefined ? findConfig(resolve(cwd)) : resolve(cwd, named);
  if (path === undefined) return NO_CONFIG;
  return readConfig({ path, name: named ?? relative(cwd, path), named: named !== undefined, env });
}

export function findConfig(folder: string): string | undefined {
  const found = FILE_NAMES.map((name) => join(folder, name)).find((path) => existsSync(path));
  return found ?? (dirname(folder) === folder ? undefined : findConfig(dirname(folder)));
}
