import { join } from 'node:path';
import { Readable, Writable } from 'node:stream';
import { main } from '../../src/cli/main';
import { type Files, tempFolder, writeFiles } from './files';
import { AT } from './history';

export interface RunOptions {
  /** Written into the working folder first. */
  files?: Files;
  env?: Record<string, string | undefined>;
  /** By default, a new empty folder. */
  cwd?: string;
  stdin?: string | Buffer;
  /** What the user types. It makes standard input a terminal. */
  typed?: string;
  /** Makes standard output and standard error terminals. */
  tty?: boolean;
  columns?: number;
  rows?: number;
  /** The clock, in Unix seconds. By default it stands at `AT`. */
  now?: number | (() => number);
  /** Aborting it is Ctrl-C. */
  signal?: AbortSignal;
  /** Called with all of standard output so far, each time it grows. */
  onStdout?: (soFar: string) => void;
  onStderr?: (soFar: string) => void;
}

interface Run {
  code: number;
  stdout: string;
  stderr: string;
  cwd: string;
}

/** Runs a command line in this process, with a home and a ledger of its own. */
export async function runCli(args: readonly string[], options: RunOptions = {}): Promise<Run> {
  const { cwd = tempFolder(), now = AT } = options;
  writeFiles(cwd, options.files ?? {});
  const home = tempFolder();
  const stdout = capture(options, options.onStdout);
  const stderr = capture(options, options.onStderr);
  const code = await main(args, {
    stdin: Object.assign(Readable.from([Buffer.from(options.typed ?? options.stdin ?? '')]), {
      isTTY: options.typed !== undefined,
    }),
    stdout: stdout.stream,
    stderr: stderr.stream,
    env: {
      PATH: process.env.PATH,
      HOME: home,
      SLO_LEDGER_DIR: join(home, 'ledger'),
      ...options.env,
    },
    cwd,
    now: typeof now === 'number' ? () => now : now,
    signal: options.signal ?? new AbortController().signal,
  });
  return { code, stdout: stdout.text(), stderr: stderr.text(), cwd };
}

function capture({ tty, columns, rows }: RunOptions, onWrite?: (soFar: string) => void) {
  let text = '';
  const stream = new Writable({
    write(chunk, _encoding, done) {
      text += String(chunk);
      done();
      onWrite?.(text);
    },
  });
  const size = tty ? { columns: columns ?? 80, rows: rows ?? 50 } : { columns, rows };
  return { stream: Object.assign(stream, { isTTY: tty, ...size }), text: () => text };
}
