import { fstatSync, writeFileSync } from 'node:fs';
import { constants } from 'node:os';
import { Writable } from 'node:stream';
import { causeOf } from '../core/model/diagnostic';
import { EXIT } from '../core/model/result';
import type { RunCommand } from './command';

/** Ties a command line to this process: its arguments, signals, streams and exit code. */
export function runProcess(main: RunCommand): void {
  const args = process.argv.slice(2);
  const stop = new AbortController();
  let signalExitCode: number | undefined;

  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(signal, function onSignal() {
      // A second Ctrl-C gets the default handler and ends the process at once. The first must still
      // find this listener, or the one that releases lock files would end the process itself.
      setImmediate(() => process.off(signal, onSignal));
      // A signal is how a server is meant to end, and a supervisor takes any other code for a failure.
      if (args[0] !== 'serve') signalExitCode = 128 + constants.signals[signal];
      stop.abort();
    });
  }

  // A reader such as `head` may leave early. That is no fault, and the gate's verdict still stands.
  process.stdout.on('error', () => stop.abort());
  process.stderr.on('error', () => undefined);

  const target = fstatSync(1);
  const isFile = !process.stdout.isTTY && !target.isFIFO() && !target.isSocket();
  const stdout = isFile ? openFileOutput() : process.stdout;

  void main(args, {
    get stdin() {
      return process.stdin;
    },
    stdout,
    stderr: process.stderr,
    env: process.env,
    cwd: process.cwd(),
    now: () => Math.floor(Date.now() / 1000),
    signal: stop.signal,
  }).then((code) => {
    const failure = isFile ? stdout.errored : null;
    if (failure) process.stderr.write(`error: cannot write standard output: ${causeOf(failure)}\n`);
    // As with any other output that cannot be written, a failed gate still gives its own code.
    process.exitCode = signalExitCode ?? (failure && code === EXIT.passed ? EXIT.unknown : code);
  });
}

/**
 * When a disk fills up in the middle of a write, Node's own stream drops the rest without an error.
 * `writeFileSync` goes on until all is written, and so meets the error.
 */
function openFileOutput(): Writable {
  const file = new Writable({
    write(chunk: Buffer, _encoding, done): void {
      try {
        writeFileSync(1, chunk);
      } catch (error) {
        return done(error as Error);
      }
      done();
    },
  });
  return file.on('error', () => undefined);
}
