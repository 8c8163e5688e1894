import { constants } from 'node:os';
import { main } from './main';

const stop = new AbortController();
let signalExitCode: number | undefined;

for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
  // Once only: a second Ctrl-C gets the default handler and ends the process at once.
  process.once(signal, () => {
    signalExitCode = 128 + constants.signals[signal];
    stop.abort();
  });
}

// A reader such as `head` may leave early. That is no fault, and the gate's verdict still stands.
process.stdout.on('error', () => stop.abort());
process.stderr.on('error', () => undefined);

void main(process.argv.slice(2), {
  get stdin() {
    return process.stdin;
  },
  stdout: process.stdout,
  stderr: process.stderr,
  env: process.env,
  cwd: process.cwd(),
  now: () => Math.floor(Date.now() / 1000),
  signal: stop.signal,
}).then((code) => {
  process.exitCode = signalExitCode ?? code;
});
