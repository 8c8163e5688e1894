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

/** Starts a server on loopback, in a scratch folder, and waits until it answers. */
export async function startServer(options: ServerOptions): Promise<Server> {
  const { program, env, prepare, args, readyWhen, signal } = options;
  const port = await freePort(options.port);
  const address = `${LOOPBACK}:${port}`;
  const folder = await mkdtemp(join(tmpdir(), `slo-${program}-`));
  let running: Supervised | undefined;
  const stop = async (): Promise<void> => {
    await running?.stop();
    // A Ctrl-C can reach the watchdog before it has left our process group.
    await rm(folder, { recursive: true, force: true, maxRetries: 5 });
  };
  try {
    await prepare?.(folder, address);
    running = supervise(program, args(address), folder, env);
    const deadline = Date.now() + START_TIMEOUT_MS;
    while (!readyWhen.test(running.output) || !(await isListening(port))) {
      if (running.hasEnded || Date.now() > deadline) {
        const lastLines = running.output.trim().split('\n').slice(-3).join(' ');
        throw new Error(`${program} did not start: ${lastLines}`);
      }
      await sleep(25, undefined, { signal });
    }
    return { url: `http://${address}`, folder, hasEnded: () => running?.hasEnded ?? true, stop };
  } catch (error) {
    await stop();
    // Another process can take a free port before the server binds it.
    const lostThePort = running?.output.includes('address already in use');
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

const KEPT_OUTPUT = 16_000;

interface Supervised {
  /** The end of what the program has written so far. */
  output: string;
  hasEnded: boolean;
  /** Resolves once the program and its folder are gone. */
  stop(): Promise<void>;
}

/** Starts a program in a scratch folder. Neither outlives this process. */
function supervise(program: string, args: readonly string[], folder: string, env: Env): Supervised {
  // In a process group of its own, so that Ctrl-C cannot end the watchdog before it cleans up.
  const child = spawn('/bin/sh', ['-c', WATCHDOG, 'watchdog', folder, program, ...args], {
    cwd: folder,
    env,
    detached: true,
    stdio: ['pipe', 'pipe', 'ignore'],
  });
  const ended = new Promise((resolve) => child.on('close', resolve));
  const stop = async (): Promise<void> => {
    child.stdin.destroy();
    await ended;
  };
  const running = { output: '', hasEnded: false, stop };
  const record = (text: unknown): string =>
    (running.output = (running.output + String(text)).slice(-KEPT_OUTPUT));
  child.stdout.on('data', record);
  child.on('error', record).on('close', () => (running.hasEnded = true));
  return running;
}
