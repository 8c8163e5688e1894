import { isAbsolute, join } from 'node:path';

/** Holds what can be made again. Undefined for a user without a home. */
export function cacheFolder(env: Readonly<Record<string, string | undefined>>): string | undefined {
  const candidates = [env.XDG_CACHE_HOME, env.HOME && join(env.HOME, '.cache'), env.LOCALAPPDATA];
  const base = candidates.find((folder) => folder && isAbsolute(folder));
  return base && join(base, 'slo');
}
