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

/** These win over the environment and the config file. A duration may be text, such as `30s`. */
export interface ServerOverrides {
  readonly url?: string;
  /** The datasource for specs that name none. */
  readonly datasource?: string;
  readonly tenant?: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly caFile?: string;
  readonly certFile?: string;
  readonly keyFile?: string;
  readonly httpConfigFile?: string;
  readonly timeout?: number | string;
  /** The time for all queries of one evaluation. */
  readonly deadline?: number | string;
  readonly concurrency?: number | string;
  readonly retries?: number | string;
  readonly delay?: number | string;
  readonly replicaLabels?: readonly string[];
  readonly allowPartial?: boolean;
}

/** One request to a server, after it has ended. It holds no secret. */
export interface SentQuery {
  readonly url: string;
  readonly endpoint: string;
  readonly params: Readonly<Record<string, string>>;
  readonly milliseconds: number;
  readonly failure?: { readonly kind: string; readonly message: string };
}
