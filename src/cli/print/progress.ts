import type { Io } from '../io';
import { isInteractive } from './terminal';

interface Progress {
  readonly update?: (answered: number, asked: number) => void;
  /** Takes the line away, so that something else can be printed. */
  readonly clear: () => void;
  readonly stop: () => void;
}

const FRAMES = '⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏';
const FRAME_MS = 100;

/** A run that ends within these frames shows nothing. */
const QUIET_FRAMES = 5;

/** A line on standard error while a long run lasts, if that is a terminal. */
export function startProgress({ stderr, env }: Io, wanted: boolean): Progress {
  if (!wanted || !isInteractive(stderr, env)) {
    return { clear: () => undefined, stop: () => undefined };
  }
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
