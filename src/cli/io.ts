import type { Readable, Writable } from 'node:stream';
import type { Env } from '../core/model/environment';
import { withoutSecrets } from '../core/model/secrets';
import { printable } from '../core/model/text';

export type OutputStream = Writable & {
  readonly isTTY?: boolean;
  readonly columns?: number;
  readonly rows?: number;
};

/** All that a command may know of the outside world. Tests pass their own. */
export interface Io {
  readonly stdin: Readable;
  readonly stdout: OutputStream;
  readonly stderr: OutputStream;
  readonly env: Env;
  readonly cwd: string;
  /** Unix seconds. */
  readonly now: () => number;
  /** Aborts on Ctrl-C, on SIGTERM and when standard output is closed. */
  readonly signal: AbortSignal;
}

/** One line on standard error, safe whatever it quotes. */
export function say({ stderr }: Io, line: string): void {
  stderr.write(`${printable(line)}\n`);
}

export function warn(io: Io, message: string): void {
  say(io, `warning: ${withoutSecrets(message)}`);
}
