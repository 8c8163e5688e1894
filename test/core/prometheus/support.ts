import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { join } from 'node:path';
import type { ServerOptions } from '../../../src/cli/options';
import { serverOverridesOf } from '../../../src/cli/run';
import { loadConfig } from '../../../src/core/config/load';
import { createClientPool } from '../../../src/core/project/servers';
import { QueryError } from '../../../src/core/prometheus/api';
import { connect } from '../../../src/core/prometheus/client';
import type { Settings } from '../../../src/core/prometheus/settings';
import { type Files, tempFolder } from '../../support';

export const vector = (value: string) => ({
  status: 'success',
  data: { resultType: 'vector', result: [{ metric: {}, value: [1, value] }] },
});

/** One evaluation on a client of its own. */
export const begin = (settings: Settings, signal?: AbortSignal) =>
  connect(settings).beginEvaluation(signal);

export async function failureOf(call: Promise<unknown>): Promise<QueryError> {
  const outcome = await call.catch((error) => error);
  expect(outcome).toBeInstanceOf(QueryError);
  return outcome as QueryError;
}

interface Setup {
  files?: Files;
  env?: Record<string, string | undefined>;
  options?: ServerOptions;
  /** As given to --config. */
  config?: string;
}

/** The connections of a command that is run in a folder with these files. */
export async function open({ files, env = {}, options = {}, config }: Setup) {
  const cwd = tempFolder(files);
  const stderr: string[] = [];
  const serversFor = createClientPool({
    cwd,
    env,
    now: () => 0,
    server: serverOverridesOf(options),
    onWarning: (message) => stderr.push(`warning: ${message}\n`),
  });
  const { serverOf, delay } = serversFor(loadConfig({ path: config, cwd, env }));
  const sourceOf = (name?: string) => {
    const { client, replicaLabels } = serverOf(name);
    return { prometheus: client.beginEvaluation(), replicaLabels };
  };
  return { serverOf, sourceOf, delay, stderr };
}

/** The server of a config file that has this one datasource. */
export async function datasource(keys: object, setup: Setup = {}) {
  const files = { 'slo.config.yaml': JSON.stringify({ datasources: { main: keys } }) };
  return (await open({ ...setup, files: { ...files, ...setup.files } })).sourceOf().prometheus;
}

const sockets = new Set<Socket>();
const listeners: Server[] = [];
afterAll(() => {
  for (const socket of sockets) socket.destroy();
  for (const listener of listeners) listener.close();
});

/** Puts any server on a loopback port until the test file ends, and gives `host:port`. */
export async function listen(server: Server | ((socket: Socket) => void)) {
  const listener = typeof server === 'function' ? createServer(server) : server;
  listeners.push(listener);
  listener.on('connection', (socket) => sockets.add(socket.on('error', () => undefined)));
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  return `127.0.0.1:${(listener.address() as AddressInfo).port}`;
}

/** An authority, what it signed for a server and for a client, and a stranger's certificate. */
export function makeCertificates() {
  const cwd = tempFolder();
  const make = (name: string, ...more: string[]) => {
    const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes'];
    const files = ['-keyout', `${name}.key`, '-out', `${name}.crt`, '-subj', `/CN=${name}`];
    execFileSync('openssl', ['req', '-x509', ...key, ...files, ...more], { cwd, stdio: 'pipe' });
    return { cert: join(cwd, `${name}.crt`), key: join(cwd, `${name}.key`) };
  };
  const signed = ['-CA', 'ca.crt', '-CAkey', 'ca.key', '-addext', 'basicConstraints=CA:FALSE'];
  return {
    ca: make('ca').cert,
    server: make('server', ...signed, '-addext', 'subjectAltName=IP:127.0.0.1,DNS:metrics.test'),
    client: make('client', ...signed),
    stranger: make('stranger'),
  };
}
