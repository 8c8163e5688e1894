/** The terminal under `--watch`: the figures, and below them the latest changes and their age. */
import { formatZonedInstant } from '../core/model/calendar';
import { describeDuration, formatDuration } from '../core/model/duration';
import { printable } from '../core/model/text';
import { type Blocks, coloured, list } from '../ui/blocks';
import { renderTerminal } from '../ui/terminal';
import type { Io } from './io';
import { styleOf } from './terminal';

export interface Watched<T> {
  readonly every: number;
  readonly timezone?: string;
  /** One evaluation. What it writes to the `io` that it is given cannot disturb the screen. */
  readonly round: (io: Io) => Promise<T>;
  /** Why a value says nothing, as when the server is down. The last good one then stays up. */
  readonly failureOf: (value: T) => string | undefined;
  /** With `urgentFirst` the screen is too short, and the end of the text will be cut off. */
  readonly blocks: (
    value: T,
    on: { previous?: T; columns: number; urgentFirst: boolean },
  ) => Blocks;
  /** Lines that are safe to print, without a time. */
  readonly changes: (value: T, previous: T | undefined) => readonly string[];
}

export interface WatchState<T> {
  /** The last round that could be evaluated. */
  readonly good?: { readonly value: T; readonly previous?: T; readonly time: number };
  /** Why the latest round could not. */
  readonly failure?: string;
}

interface Screen<T> {
  readonly show: (state: WatchState<T>, changes: readonly string[]) => void;
  /** Keeps a message for standard error until the screen is closed. */
  readonly write: (message: string) => void;
  /** Puts the terminal back as it was, and prints the last figures. */
  readonly close: () => void;
}

// The alternate screen keeps the scrollback. With wrapping off, a long line cannot scroll it.
const ENTER = '\x1b[?1049h\x1b[?25l\x1b[?7l';
const LEAVE = '\x1b[?7h\x1b[?25h\x1b[?1049l';
const [HOME, CLEAR_LINE, CLEAR_BELOW] = ['\x1b[H', '\x1b[2K', '\x1b[J'];
const USUAL_ROWS = 24;
const CHANGES_KEPT = 4;
const MESSAGES_KEPT = 200;

export function openScreen<T>({ every, timezone, blocks }: Watched<T>, io: Io): Screen<T> {
  const { stdout } = io;
  let state: WatchState<T> = {};
  let log: string[] = [];
  let messages: string[] = [];
  const linesOf = (some: Blocks): string[] =>
    renderTerminal(some, styleOf(stdout, io.env)).trimEnd().split('\n');
  const body = (urgentFirst: boolean): string[] => {
    const [{ good }, { columns }] = [state, styleOf(stdout, io.env)];
    return good
      ? linesOf(blocks(good.value, { previous: good.previous, columns, urgentFirst }))
      : [];
  };
  const draw = (): void => {
    const rows = (stdout.rows || USUAL_ROWS) - 1;
    const failure = describeFailure(state, io.now());
    const age = state.good && `Updated ${describeDuration(io.now() - state.good.time)} ago`;
    const pulse = `${age ?? 'Evaluating…'} · every ${formatDuration(every)} · Ctrl-C to stop`;
    const status = failure ? coloured('magenta', failure) : coloured('dim', pulse);
    const said = messages.slice(-1).map((text) => text.trim());
    const footer = ['', ...linesOf(list([...log, ...said, status]))].slice(-rows);
    const [whole, room] = [body(false), rows - footer.length];
    const lines = [...(whole.length <= room ? whole : clipped(body(true), room)), ...footer];
    stdout.write(HOME + lines.map((line) => `${CLEAR_LINE}${line}\n`).join('') + CLEAR_BELOW);
  };
  // The age of the data goes on rising while a round waits for a server.
  const ticking = setInterval(draw, 1000);
  stdout.on('resize', draw).write(ENTER);
  draw();

  return {
    write: (text): void => {
      messages = [...messages.filter((other) => other !== text), text].slice(-MESSAGES_KEPT);
    },
    show: (next, changes): void => {
      state = next;
      const news = next.good?.previous === undefined ? [] : changes.slice(0, CHANGES_KEPT);
      const time = formatZonedInstant(io.now(), timezone).split('T')[1];
      // The sentences after the first give reasons that are on the screen already.
      const lines = news.map((line) => `* ${time} ${line.replace(/\. .*/, '.')}`);
      log = [...log, ...lines].slice(-CHANGES_KEPT);
      draw();
    },
    close: (): void => {
      clearInterval(ticking);
      stdout.off('resize', draw).write(LEAVE + [...body(false), ''].join('\n'));
      const failure = describeFailure(state, io.now());
      io.stderr.write(messages.join('') + (failure ? `${failure}\n` : ''));
    },
  };
}

export function describeFailure<T>(
  { good, failure }: WatchState<T>,
  now: number,
): string | undefined {
  const age = good ? `; the last figures are ${describeDuration(now - good.time)} old` : '';
  return failure === undefined ? undefined : `Cannot evaluate${age}. ${printable(failure)}`;
}

function clipped(lines: readonly string[], room: number): readonly string[] {
  if (lines.length <= room) return lines;
  if (room < 1) return [];
  return [...lines.slice(0, room - 1), `… ${lines.length - room + 1} more lines`];
}
