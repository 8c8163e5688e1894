import { UsageError } from '../model/diagnostic';
import { printableUrl } from '../model/secrets';
import { listOf } from '../model/text';
import { baseOf, credentialsIn, sameServer } from '../prometheus/address';
import { DEFAULTS } from '../prometheus/settings';
import { type Config, type Connection, layered, unknownDatasource } from './config';

/** What the command line, or the environment, says of the default server. */
export interface Layer extends Connection {
  readonly datasource?: string;
  readonly delay?: number;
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
    return own !== undefined && baseOf(own) === baseOf(url);
  };
  const there = names.filter(isThere);
  return there.length === 1 ? there[0] : usual;
}

/** Flags beat the environment, which beats the file; but credentials stay with their own URL. */
export function defaultConnection(choices: Choices): Chosen {
  const { config, environment, flags, warn } = choices;
  const name = defaultName(choices);
  const instead = flags.url ?? (flags.datasource === undefined ? environment.url : undefined);
  const { withheld, ...file } = name === undefined ? {} : open(name, config, instead);
  const url = instead ?? file.url ?? environment.url ?? fallbackUrl(name, config);
  if (withheld) {
    const lacking = 'none of its credentials, headers or TLS settings';
    warn(`${printableUrl(url)} is not the datasource ${name}, so it gets ${lacking}.`);
  }
  const layers = [withLogin(file), environmentFor(url, choices), withLogin(flags)];
  return { ...layers.reduce(layered), url };
}

/** Credentials that are set beside `SLO_URL` are for that server. */
function environmentFor(url: string, { environment, warn }: Choices): Connection {
  const whole = withLogin(environment);
  if (whole.url === undefined || sameServer(whole.url, url)) return whole;
  if (whole.auth) {
    warn(
      `${printableUrl(url)} is not the URL in the environment, so it gets none of the credentials there.`,
    );
  }
  return { ...limitsOf(whole), tenant: whole.tenant, replicaLabels: whole.replicaLabels };
}

function fallbackUrl(name: string | undefined, { datasources, file }: Config): string {
  if (name !== undefined || datasources.size === 0) return DEFAULTS.url;
  throw new UsageError(
    `${file} has the datasources ${listOf([...datasources.keys()])}. Choose one with --datasource, or set default_datasource.`,
  );
}

/** Flags and variables set its limits. Their URL, tenant and credentials are for another server. */
export function namedConnection(name: string, { config, environment, flags }: Choices): Chosen {
  const own = open(name, config);
  if (own.url === undefined) {
    throw new UsageError(`the datasource ${name} has no url. Add one in ${config.file}.`);
  }
  const replicaLabels = own.replicaLabels ?? flags.replicaLabels ?? environment.replicaLabels;
  const limits = [limitsOf(environment), limitsOf(flags)];
  return { ...limits.reduce(layered, own), url: own.url, replicaLabels };
}

function open(name: string, config: Config, instead?: string): Connection {
  const datasource = config.datasources.get(name);
  if (datasource !== undefined) return datasource.open(instead);
  const { message, fix } = unknownDatasource(name, config);
  throw new UsageError(`${message}. ${fix}`);
}

function limitsOf({ timeout, concurrency, retries, maxReplyBytes, allowPartial }: Layer): Layer {
  return { timeout, concurrency, retries, maxReplyBytes, allowPartial };
}

/** A user and password in a layer's URL rank with that layer. */
function withLogin(layer: Connection): Connection {
  if (layer.auth !== undefined || layer.url === undefined) return layer;
  return { ...layer, auth: credentialsIn(layer.url) };
}
