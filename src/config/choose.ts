import { UsageError } from '../model/diagnostic';
import { listOf } from '../model/text';
import { credentialsIn, parseAddress } from '../prometheus/address';
import { layered } from './layers';
import type { Config, Connection } from './load';
import { unknownDatasource } from './names';

export const DEFAULT_URL = 'http://localhost:9090';

/** What the command line, or the environment, says of the default server. */
export interface Layer extends Connection {
  readonly datasource?: string;
}

export interface Choices {
  readonly config: Config;
  readonly environment: Layer;
  readonly flags: Layer;
  readonly warn: (message: string) => void;
}

export type Chosen = Connection & { readonly url: string };

/** The datasource that serves specs which name none. */
export function defaultName({ config, environment, flags }: Choices): string | undefined {
  if (flags.datasource !== undefined) return flags.datasource;
  if (flags.url === undefined && environment.datasource) return environment.datasource;
  const names = [...config.datasources.keys()];
  const implied = names.length === 1 ? names[0] : names.find((name) => name === 'default');
  const usual = environment.datasource ?? config.defaultDatasource ?? implied;
  const url = flags.url ?? environment.url;
  if (url === undefined) return usual;
  const isThere = (name: string): boolean => {
    const own = config.datasources.get(name)?.url;
    return own !== undefined && parseAddress(own).base === parseAddress(url).base;
  };
  const there = names.filter(isThere);
  return there.length === 1 ? there[0] : usual;
}

/** Flags beat the environment, which beats the file; but credentials stay with their own URL. */
export function defaultConnection(choices: Choices): Chosen {
  const { config, environment, flags } = choices;
  const name = defaultName(choices);
  const file = name === undefined ? {} : open(name, config);
  const fromBelow =
    flags.datasource === undefined ? (environment.url ?? file.url) : (file.url ?? environment.url);
  const given = flags.url ?? fromBelow;
  if (given === undefined && name === undefined && config.datasources.size > 0) {
    const names = listOf([...config.datasources.keys()]);
    throw new UsageError(
      `${config.file} has the datasources ${names}. Choose one with --datasource, or set default_datasource.`,
    );
  }
  const url = given ?? DEFAULT_URL;
  const forUrl = (layer: Connection, origin: string): Connection => {
    if (layer.url === undefined || sameServer(layer.url, url)) return withLogin(layer);
    if (hasCredentials(withLogin(layer))) {
      choices.warn(`The credentials of ${origin} are not sent to ${parseAddress(url).base}.`);
    }
    const { tenant, tenantHeader, replicaLabels } = layer;
    return { ...limitsOf(layer), tenant, tenantHeader, replicaLabels };
  };
  const layers = [forUrl(file, `the datasource ${name}`), forUrl(environment, 'the environment')];
  return { ...[...layers, withLogin(flags)].reduce(layered), url };
}

/** Flags and variables set its limits. Their URL, tenant and credentials are for another server. */
export function namedConnection(name: string, { config, environment, flags }: Choices): Chosen {
  const own = open(name, config);
  if (own.url === undefined) {
    throw new UsageError(`The datasource ${name} has no url. Add one in ${config.file}.`);
  }
  const replicaLabels = own.replicaLabels ?? flags.replicaLabels ?? environment.replicaLabels;
  const limits = [limitsOf(environment), limitsOf(flags)];
  return { ...limits.reduce(layered, own), url: own.url, replicaLabels };
}

function open(name: string, config: Config): Connection {
  const datasource = config.datasources.get(name);
  if (datasource !== undefined) return datasource.open();
  const { message, fix } = unknownDatasource(name, config);
  throw new UsageError(`${message.charAt(0).toUpperCase()}${message.slice(1)}. ${fix}`);
}

function limitsOf({ timeout, concurrency, retries, maxReplyBytes, allowPartial }: Layer): Layer {
  return { timeout, concurrency, retries, maxReplyBytes, allowPartial };
}

/** A user and password in a layer's URL rank with that layer. */
function withLogin(layer: Connection): Connection {
  if (layer.auth !== undefined || layer.url === undefined) return layer;
  return { ...layer, auth: credentialsIn(new URL(layer.url)) };
}

function hasCredentials({ auth, headers = {}, tls }: Connection): boolean {
  return Boolean(auth ?? tls?.cert) || Object.keys(headers).length > 0;
}

function sameServer(a: string, b: string): boolean {
  return new URL(a).origin === new URL(b).origin;
}
