import { isAbsolute, join } from 'node:path';

export type Env = Readonly<Record<string, string | undefined>>;

/** Where specs are looked for when no path is given. */
export const DEFAULT_FOLDER = 'slo-specs';

/** Holds what can be made again. Undefined for a user without a home. */
export function cacheFolder(env: Env): string | undefined {
  return ownFolder(env, env.XDG_CACHE_HOME, '.cache');
}

/** Holds what must be kept. Undefined for a user without a home. */
export function dataFolder(env: Env): string | undefined {
  return ownFolder(env, env.XDG_DATA_HOME, join('.local', 'share'));
}

function ownFolder(env: Env, chosen: string | undefined, belowHome: string): string | undefined {
  const candidates = [chosen, env.HOME && join(env.HOME, belowHome), env.LOCALAPPDATA];
  const base = candidates.find((folder) => folder && isAbsolute(folder));
  return base && join(base, 'slo');
}
