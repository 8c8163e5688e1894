/** The settings of the default server that come from flags and from environment variables. */
import { resolve } from 'node:path';
import { type Parsed, UsageError } from '../model/diagnostic';
import type { Env, ServerOverrides } from '../model/environment';
import type { Auth, Fields, Tls } from '../prometheus/settings';
import type { Layer } from './choose';
import { layered } from './config';
import { readHttpConfig } from './connection';
import {
  acceptSetting,
  checkTls,
  parseConcurrency,
  parseDelay,
  parseHeaderName,
  parseHeaderValue,
  parseRetries,
  parseTimeLimit,
  parseUrl,
  readSecretFile,
} from './values';

interface Surroundings {
  readonly cwd: string;
  readonly env: Env;
}

/** The settings that take one value. Each has a flag and a variable: `--ca-file`, `SLO_CA_FILE`. */
type Setting = Exclude<keyof ServerOverrides, 'headers' | 'replicaLabels' | 'allowPartial'>;

/** Gives a setting's text, and the name that the user knows it by. */
type Lookup = (setting: Setting) => { readonly name: string; readonly text?: string };

const DURATIONS: readonly Setting[] = ['timeout', 'deadline', 'delay'];

/** What the command line or a program has set. A duration that is a number is seconds. */
export function readOverrides(given: ServerOverrides, where: Surroundings): Layer {
  const lookup: Lookup = (setting) => {
    const value = given[setting];
    const unit = typeof value === 'number' && DURATIONS.includes(setting) ? 's' : '';
    return { name: `--${dashed(setting)}`, text: value === undefined ? undefined : value + unit };
  };
  const headers = Object.entries(given.headers ?? {}).map(([name, value]) => [
    acceptSetting('--header', parseHeaderName(name)),
    acceptSetting('--header', parseHeaderValue(value)),
  ]);
  return readLayer(lookup, where, {
    headers: Object.fromEntries(headers) as Fields,
    replicaLabels: namesIn(given.replicaLabels?.join(',')),
    allowPartial: given.allowPartial,
  });
}

export function readEnvironment(where: Surroundings): Layer {
  const { env } = where;
  const lookup: Lookup = (setting) => {
    const own = `SLO_${dashed(setting).replaceAll('-', '_').toUpperCase()}`;
    const name = setting === 'url' && !env[own] ? 'PROMETHEUS_URL' : own;
    return { name, text: env[name] || undefined };
  };
  return readLayer(lookup, where, {
    auth: loginIn(env),
    replicaLabels: namesIn(env.SLO_REPLICA_LABEL),
  });
}

function readLayer(lookup: Lookup, { cwd, env }: Surroundings, rest: Layer): Layer {
  const read = <T>(setting: Setting, parse: (text: string) => Parsed<T>): T | undefined => {
    const { name, text } = lookup(setting);
    return text === undefined ? undefined : acceptSetting(name, parse(text));
  };
  const file = (path: string): Parsed<string> => readSecretFile(path, cwd);
  const tls: Tls = {
    ca: read('caFile', file),
    cert: read('certFile', file),
    key: read('keyFile', file),
  };
  const hasTls = (tls.ca ?? tls.cert ?? tls.key) !== undefined;
  const { text: name } = lookup('httpConfigFile');
  const shared = name ? readHttpConfig({ path: resolve(cwd, name), name, named: true, env }) : {};
  const own = layered(shared, {
    ...rest,
    url: read('url', parseUrl),
    tenant: read('tenant', parseHeaderValue),
    tls: hasTls ? acceptSetting('TLS', checkTls(tls)) : undefined,
    timeout: read('timeout', parseTimeLimit),
    deadline: read('deadline', parseTimeLimit),
    concurrency: read('concurrency', parseConcurrency),
    retries: read('retries', parseRetries),
  });
  return { ...own, datasource: lookup('datasource').text, delay: read('delay', parseDelay) };
}

function loginIn(env: Env): Auth | undefined {
  const { SLO_TOKEN: token, SLO_USERNAME: username, SLO_PASSWORD: password } = env;
  if (token && username) throw new UsageError('SLO_TOKEN and SLO_USERNAME are both set. Keep one.');
  if (token) {
    const bare = acceptSetting('SLO_TOKEN', parseHeaderValue(token)).replace(/^bearer +/i, '');
    return { kind: 'token', scheme: 'Bearer', token: bare };
  }
  if (password && !username) throw new UsageError('SLO_PASSWORD is set. Set SLO_USERNAME too.');
  return username ? { kind: 'basic', username, password: password ?? '' } : undefined;
}

function namesIn(list: string | undefined): string[] | undefined {
  return list ? list.split(/[\s,]+/).filter(Boolean) : undefined;
}

function dashed(setting: string): string {
  return setting.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}
