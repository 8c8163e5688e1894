import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { type AddressInfo, connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { UsageError } from '../../core/model/diagnostic';
import type { Env } from '../../core/model/environment';

const LOOPBACK = '127.0.0.1';
const START_TIMEOUT_MS = 90_000;
const KEPT_OUTPUT = 16_000;

export interface Server {
  readonly url: string;
  /** A scratch folder that goes when the server does. */
  readonly folder: string;
  hasEnded(): boolean;
  /** Resolves once the process and its data are gone. */
  stop(): Promise<void>;
}

export interface ServerProgram {
  readonly program: string;
  /** Fills the scratch folder that the program will run in. */
  readonly prepare?: (folder: string, address: string) => Promise<void>;
  readonly args: (address: string) => readonly string[];
  /** What the program logs when it can answer. Unlike a request, this needs no TLS or password. */
  readonly readyWhen: RegExp;
}

interface ServerOptions extends ServerProgram {
  readonly env: Env;
  /** Without one, any free port. */
  readonly port?: number;
  readonly signal?: AbortSignal;
}

/** Starts a server on loopback and waits until it answers. It and its folder end with this process. */
export async function startServer(options: ServerOptions): Promise<Server> {
  const { program, env, prepare, args, readyWhen, signal } = options;
  const port = await freePort(options.port);
  const address = `${LOOPBACK}:${port}`;
  const folder = await mkdtemp(join(tmpdir(), `slo-${program}-`));
  // A Ctrl-C can reach the watchdog before it has left our process group, so this cleans up too.
  const clean = (): Promise<void> => rm(folder, { recursive: true, force: true, maxRetries: 5 });
  await prepare?.(folder, address).catch((error) => clean().then(() => Promise.reject(error)));

  // In a process group of its own, so that Ctrl-C cannot end the watchdog before it cleans up.
  const child = spawn('/bin/sh', ['-c', WATCHDOG, 'watchdog', folder, program, ...args(address)], {
    cwd: folder,
    env,
    detached: true,
    stdio: ['pipe', 'pipe', 'ignore'],
  });
  let [output, hasEnded] = ['', false];
  const record = (text: unknown): string => (output = (output + String(text)).slice(-KEPT_OUTPUT));
  child.on('error', record).stdout.on('data', record);
  const ended = new Promise((resolve) => child.on('close', resolve)).then(() => (hasEnded = true));
  const stop = (): Promise<void> => {
    child.stdin.destroy();
    return ended.then(clean);
  };
  try {
    const deadline = Date.now() + START_TIMEOUT_MS;
    while (!readyWhen.test(output) || !(await isListening(port))) {
      if (hasEnded || Date.now() > deadline) {
        const lastLines = output.trim().split('\n').slice(-3).join(' ');
        throw new Error(`${program} did not start: ${lastLines}`);
      }
      await sleep(25, undefined, { signal });
    }
    return { url: `http://${address}`, folder, hasEnded: () => hasEnded, stop };
  } catch (error) {
    await stop();
    // Another process can take a free port before the server binds it.
    const lostThePort = output.includes('address already in use');
    if (lostThePort && options.port === undefined) return startServer(options);
    throw error;
  }
}

function isListening(port: number): Promise<boolean> {
  const socket = connect(port, LOOPBACK);
  return once(socket, 'connect')
    .then(Boolean, () => false)
    .finally(() => socket.destroy());
}

/** Any free port, or the wanted one once it is known to be free. */
export async function freePort(wanted = 0): Promise<number> {
  const listener = createServer().listen(wanted, LOOPBACK);
  await once(listener, 'listening').catch(({ code }: NodeJS.ErrnoException) => {
    const cause = code === 'EADDRINUSE' ? 'is in use' : `cannot be listened on (${code})`;
    throw new UsageError(`port ${wanted} ${cause}. Choose another.`);
  });
  const { port } = listener.address() as AddressInfo;
  await once(listener.close(), 'close');
  return port;
}

/**
 * Runs a program until standard input closes, then removes its folder. The kernel closes that pipe
 * however its owner ends, so not even `kill -9` leaves a server or its data behind.
 */
const WATCHDOG = `
folder=$1; shift
exec 3<&0
"$@" </dev/null 2>&1 3<&- & program=$!
{ read -r line <&3; kill -KILL $program; } >/dev/null & watcher=$!
wait $program; code=$?
kill $watcher; wait $watcher
cd /; command -p rm -rf "$folder"
exit $code`;
