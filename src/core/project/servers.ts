import { isDeepStrictEqual } from 'node:util';
import { defaultConnection, defaultName, namedConnection } from '../config/choose';
import type { Config } from '../config/config';
import { readEnvironment, readOverrides } from '../config/overrides';
import { proxyFromEnvironment } from '../config/values';
import { entryOf } from '../model/collections';
import { type Client, connect } from '../prometheus/client';
import type { Settings } from '../prometheus/settings';
import type { Host, Server, Servers } from './context';

/**
 * Keeps one client for each datasource, with its sockets and tokens. Token files and certificates
 * are rotated on disk, so each evaluation reads the settings again, and new ones get a new client.
 * Gives the servers for one evaluation. Nothing is sent until one of them is asked.
 */
export function createClientPool(host: Host): (config: Config) => Servers {
  const { env, onQuery, onWarning } = host;
  const clients = new Map<string | undefined, { settings: Settings; client: Client }>();

  function clientFor(name: string | undefined, settings: Settings): Client {
    const known = clients.get(name);
    if (known && isDeepStrictEqual(known.settings, settings)) return known.client;
    const client = connect(settings, onQuery);
    clients.set(name, { settings, client });
    return client;
  }

  return (config) => {
    for (const name of clients.keys()) {
      if (name !== undefined && !config.datasources.has(name)) clients.delete(name);
    }
    const environment = readEnvironment(host);
    const flags = readOverrides(host.server ?? {}, host);
    const choices = { config, environment, flags, warn: onWarning };
    const deadline = flags.deadline ?? environment.deadline ?? config.deadline;
    const usual = defaultName(choices);

    const open = (name: string | undefined): Server => {
      const isDefault = name === undefined || name === usual;
      const chosen = isDefault ? defaultConnection(choices) : namedConnection(name, choices);
      const { replicaLabels = [], proxy = proxyFromEnvironment(env), ...settings } = chosen;
      return { client: clientFor(name, { ...settings, proxy, deadline }), replicaLabels };
    };
    const opened = new Map<string | undefined, Server>();
    return {
      serverOf: (name = usual) => entryOf(opened, name, () => open(name)),
      delay: Math.ceil(flags.delay ?? environment.delay ?? config.delay ?? 0),
    };
  };
}
