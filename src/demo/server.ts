import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { type AddressInfo, connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { UsageError } from '../model/diagnostic';
import type { Env } from '../model/environment';
import { supervise, type Supervised } from './supervisor';

const LOOPBACK = '127.0.0.1';
const START_TIMEOUT_MS = 90_000;

export interface Server {
  readonly url: string;
  /** A scratch folder that goes when the server does. */
  readonly folder: string;
  /** Resolves once the process and its data are gone. */
  stop(): Promise<void>;
}

interface Launch {
  readonly program: string;
  readonly env: Env;
  /** Fills the scratch folder that the program will run in. */
  readonly prepare?: (folder: string, address: string) => Promise<void>;
  readonly args: (address: string) => readonly string[];
  /** What the program logs when it can answer. Unlike a request, this needs no TLS or password. */
  readonly readyWhen: RegExp;
  /** Without one, any free port. */
  readonly port?: number;
  readonly signal?: AbortSignal;
}

/** Starts a server on loopback, in a scratch folder, and waits until it answers. */
export async function startServer(launch: Launch): Promise<Server> {
  const port = await freePort(launch.port);
  const address = `${LOOPBACK}:${port}`;
  const folder = await preparedFolder(launch, address);
  const running = supervise(launch.program, launch.args(address), folder, launch.env);
  try {
    await untilReady(running, port, launch);
    return { url: `http://${address}`, folder, stop: running.stop };
  } catch (error) {
    await running.stop();
    const lostThePort =
      launch.port === undefined && /address already in use/.test(running.output());
    if (lostThePort) return startServer(launch);
    throw error;
  }
}

async function preparedFolder({ program, prepare }: Launch, address: string): Promise<string> {
  const folder = await mkdtemp(join(tmpdir(), `slo-${program}-`));
  try {
    await prepare?.(folder, address);
    return folder;
  } catch (error) {
    await rm(folder, { recursive: true, force: true, maxRetries: 5 });
    throw error;
  }
}

async function untilReady(running: Supervised, port: number, launch: Launch): Promise<void> {
  const deadline = Date.now() + START_TIMEOUT_MS;
  while (!launch.readyWhen.test(running.output()) || !(await isListening(port))) {
    if (running.hasEnded() || Date.now() > deadline) {
      const lastWords = running.output().trim().split('\n').slice(-3).join(' ');
      throw new Error(`${launch.program} did not start: ${lastWords}`);
    }
    await sleep(25, undefined, { signal: launch.signal });
  }
}

async function isListening(port: number): Promise<boolean> {
  const socket = connect(port, LOOPBACK);
  try {
    await once(socket, 'connect');
    return true;
  } catch {
    return false;
  } finally {
    socket.destroy();
  }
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
