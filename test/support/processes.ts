import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ROOT, tempFolder } from './files';
import { AT } from './history';

/** The built CLI. `npm test` builds it first. */
export const BIN = join(ROOT, 'bin', 'slo.js');

/** Waits until `look` gives something, and fails with `what` if it never does. */
export async function eventually<T>(look: () => T | Promise<T>, what: () => string = () => '') {
  for (let tries = 1; tries < 400; tries++) {
    const seen = await look();
    if (seen) return seen;
    // Looking takes processor time from what is waited for, so a long wait looks less often.
    await sleep(Math.min(10 * tries, 200));
  }
  throw new Error(`Waited in vain. ${what()}`);
}

const running = new Set<ReturnType<typeof spawn>>();
afterAll(() => running.forEach((child) => child.kill('SIGKILL')));

/** Starts a program in a process group of its own, as a shell would, with a home of its own. */
export function startProcess(
  program: string,
  args: readonly string[],
  options: { cwd?: string; env?: Record<string, string | undefined> } = {},
) {
  const { cwd = tempFolder() } = options;
  const { PATH, AWS_EC2_METADATA_DISABLED } = process.env;
  const env = { PATH, AWS_EC2_METADATA_DISABLED, HOME: tempFolder(), ...options.env };
  const child = spawn(program, args, { cwd, env, detached: true });
  running.add(child);
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  const ended = once(child, 'close').then(([code, signal]) => {
    running.delete(child);
    return { code, signal, ...output };
  });
  return { child, output, ended };
}

/** The variables that give Node programs a clock which shows `AT` now, and runs on from there. */
export function clockFromAt() {
  const code = `const { now } = Date; Date.now = () => now() + ${AT * 1000 - Date.now()};`;
  return { NODE_OPTIONS: `--require "${join(tempFolder({ 'clock.cjs': code }), 'clock.cjs')}"` };
}

/** Runs the built CLI to its end. */
export function runBin(args: readonly string[], options?: Parameters<typeof startProcess>[2]) {
  return startProcess(process.execPath, [BIN, ...args], options).ended;
}
