import { spawn } from 'node:child_process';
import type { Env } from '../model/environment';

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

export interface Supervised {
  /** The end of what the program has written so far. */
  output(): string;
  hasEnded(): boolean;
  /** Resolves once the program and its folder are gone. */
  stop(): Promise<void>;
}

/** Starts a program in a scratch folder. Neither outlives this process. */
export function supervise(
  program: string,
  args: readonly string[],
  folder: string,
  env: Env,
): Supervised {
  // In a process group of its own, so that Ctrl-C cannot end the watchdog before it cleans up.
  const child = spawn('/bin/sh', ['-c', WATCHDOG, 'watchdog', folder, program, ...args], {
    cwd: folder,
    env,
    detached: true,
    stdio: ['pipe', 'pipe', 'ignore'],
  });
  let output = '';
  let hasEnded = false;
  child.stdout.on('data', (chunk) => (output = (output + String(chunk)).slice(-KEPT_OUTPUT)));
  child.on('error', (error) => (output += error.message));
  const ended = new Promise<void>((resolve) => {
    child.on('close', () => {
      hasEnded = true;
      resolve();
    });
  });
  return {
    output: () => output,
    hasEnded: () => hasEnded,
    stop: (): Promise<void> => {
      child.stdin.destroy();
      return ended;
    },
  };
}
