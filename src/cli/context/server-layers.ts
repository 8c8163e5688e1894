import { resolve } from 'node:path';
import type { Layer } from '../../config/choose';
import { readSecretFile } from '../../config/files';
import { layered } from '../../config/layers';
import { checkTls } from '../../config/network';
import {
  parseConcurrency,
  parseDelay,
  parseHeaderName,
  parseHeaderValue,
  parseRetries,
  parseTimeLimit,
  parseUrl,
} from '../../config/values';
import { type Parsed, UsageError } from '../../model/diagnostic';
import type { Env } from '../../model/environment';
import type { Auth, Fields, Tls } from '../../prometheus/settings';
import type { Io } from '../io';
import type { ServerOptions } from './server-options';

interface RunLayer extends Layer {
  readonly delay?: number;
}

/** Gives an option's text, and the name that the user knows it by. */
type Lookup = (option: TextOption) => { readonly name: string; readonly text?: string };
type TextOption = Exclude<
  keyof ServerOptions,
  'header' | 'replicaLabel' | 'allowPartial' | 'verbose'
>;

export async function flagLayer(options: ServerOptions, io: Io): Promise<RunLayer> {
  const lookup: Lookup = (option) => ({ name: `--${dashed(option)}`, text: options[option] });
  return layerOf(lookup, io, {
    headers: Object.fromEntries((options.header ?? []).map(headerIn)) as Fields,
    replicaLabels: namesIn(options.replicaLabel?.join(',')),
    allowPartial: options.allowPartial,
  });
}

/** Each option that takes one value has a variable: `--ca-file` is `SLO_CA_FILE`. */
export async function environmentLayer(io: Io): Promise<RunLayer> {
  const { env } = io;
  const lookup: Lookup = (option) => {
    const own = `SLO_${dashed(option).replaceAll('-', '_').toUpperCase()}`;
    const name = option === 'url' && !env[own] ? 'PROMETHEUS_URL' : own;
    return { name, text: env[name] || undefined };
  };
  return layerOf(lookup, io, { auth: loginIn(env), replicaLabels: namesIn(env.SLO_REPLICA_LABEL) });
}

async function layerOf(lookup: Lookup, io: Io, rest: Layer): Promise<RunLayer> {
  const read = <T>(option: TextOption, parse: (text: string) => Parsed<T>): T | undefined => {
    const { name, text } = lookup(option);
    return text === undefined ? undefined : accept(name, parse(text));
  };
  const file = (path: string): Parsed<string> => readSecretFile(path, io.cwd);
  const tls: Tls = {
    ca: read('caFile', file),
    cert: read('certFile', file),
    key: read('keyFile', file),
  };
  const hasTls = (tls.ca ?? tls.cert ?? tls.key) !== undefined;
  const own = layered(await httpConfigIn(lookup('httpConfigFile').text, io), {
    ...rest,
    url: read('url', parseUrl),
    tenant: read('tenant', parseHeaderValue),
    tls: hasTls ? accept('TLS', checkTls(tls)) : undefined,
    timeout: read('timeout', parseTimeLimit),
    deadline: read('deadline', parseTimeLimit),
    concurrency: read('concurrency', parseConcurrency),
    retries: read('retries', parseRetries),
  });
  return { ...own, datasource: lookup('datasource').text, delay: read('delay', parseDelay) };
}

async function httpConfigIn(name: string | undefined, { cwd, env }: Io): Promise<Layer> {
  if (name === undefined) return {};
  const { readHttpConfig } = await import('../../config/connection');
  return readHttpConfig({ path: resolve(cwd, name), name, named: true, env });
}

function loginIn(env: Env): Auth | undefined {
  const { SLO_TOKEN: token, SLO_USERNAME: username, SLO_PASSWORD: password } = env;
  if (token && username) throw new UsageError('SLO_TOKEN and SLO_USERNAME are both set. Keep one.');
  if (token) {
    const bare = accept('SLO_TOKEN', parseHeaderValue(token)).replace(/^bearer +/i, '');
    return { kind: 'token', scheme: 'Bearer', token: bare };
  }
  if (password && !username) throw new UsageError('SLO_PASSWORD is set. Set SLO_USERNAME too.');
  return username ? { kind: 'basic', username, password: password ?? '' } : undefined;
}

function headerIn(text: string): [name: string, value: string] {
  const [, name, value] = /^([^:=]*)[:=](.*)$/s.exec(text) ?? [];
  if (name === undefined || value === undefined) {
    throw new UsageError("--header: no value. Write it like 'X-Api-Key: abc'.");
  }
  return [accept('--header', parseHeaderName(name)), accept('--header', parseHeaderValue(value))];
}

function namesIn(list: string | undefined): string[] | undefined {
  return list ? list.split(/[\s,]+/).filter(Boolean) : undefined;
}

function dashed(option: string): string {
  return option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

function accept<T>(name: string, parsed: Parsed<T>): T {
  if ('value' in parsed) return parsed.value;
  throw new UsageError(`${name}: ${parsed.problem.message}. ${parsed.problem.fix}`);
}
