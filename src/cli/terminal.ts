/** What depends on whether a stream is a terminal: colour, width, and the progress line. */
import { Chalk } from 'chalk';
import type { Diagnostic } from '../core/model/diagnostic';
import type { Env } from '../core/model/environment';
import { renderDiagnostics } from '../ui/diagnostics';
import { PLAIN, type Style } from '../ui/style';
import type { Io, OutputStream } from './io';

const FEWEST_COLUMNS = 40;

/** Honours `NO_COLOR`, `FORCE_COLOR`, `TERM=dumb` and, for a pipe, `COLUMNS`. */
export function styleOf(stream: OutputStream, env: Env): Style {
  const columns = (stream.isTTY ? stream.columns : 0) || Number(env.COLUMNS) || PLAIN.columns;
  return {
    chalk: new Chalk({ level: wantsColour(stream, env) ? 1 : 0 }),
    columns: Math.max(FEWEST_COLUMNS, Math.floor(columns)),
    hasLinks: isInteractive(stream, env),
  };
}

/** The stream is a terminal whose cursor can be moved. */
export function isInteractive(stream: OutputStream, env: Env): boolean {
  return stream.isTTY === true && env.TERM !== 'dumb';
}

function wantsColour(stream: OutputStream, env: Env): boolean {
  if (env.NO_COLOR) return false;
  if (env.FORCE_COLOR) return !['0', 'false'].includes(env.FORCE_COLOR);
  return isInteractive(stream, env);
}

export function printDiagnostics(diagnostics: readonly Diagnostic[], { stderr, env }: Io): void {
  if (diagnostics.length > 0) {
    stderr.write(`${renderDiagnostics(diagnostics, styleOf(stderr, env))}\n`);
  }
}

export interface Progress {
  readonly update: (answered: number, asked: number) => void;
  /** Takes the line away, so that something else can be printed. */
  readonly clear: () => void;
  readonly stop: () => void;
}

const FRAMES = '⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏';
const FRAME_MS = 100;

/** A run that ends within these frames shows nothing. */
const QUIET_FRAMES = 5;

/** A line on standard error while a long run lasts, if that is a terminal. */
export function startProgress({ stderr, env }: Io): Progress | undefined {
  if (!isInteractive(stderr, env)) return undefined;
  let [frame, status, isShown] = [0, 'waiting for the server', false];
  const clear = (): void => {
    if (isShown) stderr.write('\r\x1b[K');
    isShown = false;
  };
  const timer = setInterval(() => {
    if (++frame < QUIET_FRAMES) return;
    stderr.write(`\r${FRAMES[frame % FRAMES.length]} ${status}\x1b[K`);
    isShown = true;
  }, FRAME_MS);
  return {
    update: (answered, asked) => void (status = `${answered} of ${asked} queries answered`),
    clear,
    stop: (): void => {
      clearInterval(timer);
      clear();
    },
  };
}
