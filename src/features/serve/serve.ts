import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import { messageOf, UsageError } from '../../core/model/diagnostic';
import { checkHost, checkToken, isLoopback } from './access';
import { Details } from './details';
import { Monitor, type MonitorOptions } from './monitor';
import { createRoutes } from './routes';

export interface Address {
  /** Empty for every interface. */
  readonly host: string;
  readonly port: number;
}

export interface ServeOptions extends MonitorOptions {
  readonly listen: Address;
  readonly token?: string;
  readonly onListening: (url: string) => void;
  readonly onError: (message: string) => void;
}

const LISTEN_FAILURES: Readonly<Record<string, string>> = {
  EADDRINUSE: 'the port is in use',
  EACCES: 'this user may not use the port',
  EADDRNOTAVAIL: 'this machine has no such address',
};

/** Serves until the signal aborts. A mistake at the start is a `UsageError`; later ones are shown. */
export async function serve(options: ServeOptions): Promise<void> {
  const { listen, token, onListening, onError } = options;
  const monitor = new Monitor(await options.loadSetup(), options);
  const guards = [
    ...(isLoopback(listen.host) ? [checkHost(() => monitor.slos[0]?.url)] : []),
    ...(token === undefined ? [] : [checkToken(token)]),
  ];
  const routes = createRoutes({ ...options, monitor, details: new Details(options), guards });
  const server = createServer(getRequestListener(routes.fetch));
  // Node's 5 seconds can pass during an evaluation, and would then reset a waiting request.
  server.keepAliveTimeout = 120_000;
  await once(server.listen(listen.port, listen.host || undefined), 'listening').catch(
    (error: NodeJS.ErrnoException) => {
      const cause = LISTEN_FAILURES[error.code ?? ''] ?? messageOf(error);
      throw new UsageError(`cannot listen on ${describe(listen)}: ${cause}. Change --listen.`);
    },
  );
  server.on('error', (error) => onError(messageOf(error)));
  try {
    const { address: host, port } = server.address() as AddressInfo;
    onListening(`http://${describe({ host, port })}`);
    await monitor.run();
  } finally {
    // Every answer comes from memory, so no request is worth waiting for.
    server.close().closeAllConnections();
  }
}

function describe({ host, port }: Address): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}
