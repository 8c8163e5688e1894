import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import { type Io, say } from '../../cli/io';
import { startRun } from '../../cli/run';
import { messageOf, UsageError } from '../../core/model/diagnostic';
import type { Operator } from '../kubernetes';
import { readToken } from './access';
import { Monitor } from './monitor';
import { createRoutes } from './routes';
import { loadSetup, type ServeOptions } from './setup';

const LISTEN_FAILURES: Readonly<Record<string, string>> = {
  EADDRINUSE: 'the port is in use',
  EACCES: 'this user may not use the port',
  EADDRNOTAVAIL: 'this machine has no such address',
};

/** Serves until the signal aborts. A mistake at the start is a `UsageError`; later ones are shown. */
export async function serve(paths: string[], options: ServeOptions, io: Io): Promise<void> {
  const token = await readToken(options, io);
  const env = { ...io.env, SLO_PUBLIC_URL: options.publicUrl ?? io.env.SLO_PUBLIC_URL };
  const { workspace, specsAt } = startRun(options, { ...io, env });
  const operator = options.kubernetes ? await joinCluster(options, io) : undefined;
  const host = { workspace, specs: specsAt(paths), operator, options, io };
  // Node's 5 seconds can pass during an evaluation, and would then reset a waiting request.
  const server = createServer({ keepAliveTimeout: 120_000 });
  try {
    const monitor = new Monitor(await loadSetup(host), host);
    server.on('request', getRequestListener(createRoutes(monitor, token).fetch));
    say(io, `Serving http://${await listen(server, options.listen)}`);
    server.on('error', (error) => say(io, `error: ${messageOf(error)}`));
    await monitor.run();
  } finally {
    // Every answer comes from memory, so no request is worth waiting for.
    server.close().closeAllConnections();
    await operator?.stop();
  }
}

async function joinCluster(options: ServeOptions, io: Io): Promise<Operator> {
  const { namespace = [], lease = 'slo', prometheusRules, ruleLabel = {} } = options;
  const { startOperator } = await import('../kubernetes');
  return startOperator({
    namespaces: namespace,
    lease,
    notifies: Boolean(options.notify ?? options.notifyTo) && !options.dryRun,
    ruleLabels: prometheusRules ? ruleLabel : undefined,
    now: io.now,
  });
}

/** Returns the address that it got, as `host:port`. */
async function listen(server: Server, { host, port }: ServeOptions['listen']): Promise<string> {
  await once(server.listen(port, host || undefined), 'listening').catch(
    (error: NodeJS.ErrnoException) => {
      const cause = LISTEN_FAILURES[error.code ?? ''] ?? messageOf(error);
      throw new UsageError(`cannot listen on ${describe(host, port)}: ${cause}. Change --listen.`);
    },
  );
  const bound = server.address() as AddressInfo;
  return describe(bound.address, bound.port);
}

function describe(host: string, port: number): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}
