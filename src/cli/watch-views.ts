/** The two ways to show a watch: a screen that is redrawn, and lines for a pipe. */
import { Writable } from 'node:stream';
import { formatZonedInstant } from '../core/model/calendar';
import { describeDuration, formatDuration } from '../core/model/duration';
import { printable } from '../core/model/text';
import { paintStatus } from '../ui/status';
import { type Style, wrap } from '../ui/style';
import type { Io, OutputStream } from './io';
import { styleOf } from './terminal';

export interface Watched<T> {
  readonly every: number;
  readonly timezone?: string;
  /** One evaluation. What it writes to the `io` that it is given cannot disturb the screen. */
  readonly round: (io: Io) => Promise<T>;
  /** Why a value says nothing, as when the server is down. The last good one then stays up. */
  readonly outage: (value: T) => string | undefined;
  /** With `urgentFirst` the screen is too short, and the end of the text will be cut off. */
  readonly render: (
    value: T,
    previous: T | undefined,
    style: Style,
    urgentFirst: boolean,
  ) => string;
  /** Lines that are safe to print, without a time. */
  readonly changes: (value: T, previous: T | undefined) => readonly string[];
}

export interface WatchState<T> {
  /** The last round that could be evaluated. */
  readonly good?: { readonly value: T; readonly previous?: T; readonly time: number };
  /** Why the latest round could not. */
  readonly outage?: string;
  /** What the latest round changed. */
  readonly changes: readonly string[];
}

interface View<T> {
  /** For the rounds. */
  readonly io: Io;
  readonly show: (state: WatchState<T>) => void;
  readonly close: () => void;
}

const CHANGES_KEPT = 4;
const MESSAGES_KEPT = 200;
const TICK_MS = 1000;

export function lineView<T>({ timezone }: Watched<T>, io: Io): View<T> {
  let wasOut = false;
  return {
    io: divertingStderr(io, (text) => io.stderr.write(text)),
    show: (state): void => {
      const isOut = state.outage !== undefined;
      const turn = isOut ? describeOutage(state, io.now()) : 'Evaluating again.';
      const lines = [...(isOut === wasOut ? [] : [turn]), ...state.changes];
      for (const line of lines)
        io.stdout.write(`${formatZonedInstant(io.now(), timezone)} ${line}\n`);
      wasOut = isOut;
    },
    close: () => undefined,
  };
}

export function screenView<T>({ every, timezone, render }: Watched<T>, io: Io): View<T> {
  const screen = openScreen(io.stdout);
  let state: WatchState<T> = { changes: [] };
  let body = '';
  let log: string[] = [];
  let messages: string[] = [];
  const style = (): Style => styleOf(io.stdout, io.env);
  const footer = (): string => {
    const said = messages.slice(-1).map((text) => printable(text.trim()));
    const changes = log.map((line) => wrap(line, style().columns, '  ', ''));
    return [...changes, ...said, statusLine(state, every, io.now(), style())].join('\n');
  };
  const rendered = (urgentFirst: boolean): string =>
    state.good ? render(state.good.value, state.good.previous, style(), urgentFirst) : '';
  const draw = (): void => screen.draw(body, footer());
  const redraw = (): void => {
    body = rendered(false);
    if (!screen.fits(body, footer())) body = rendered(true);
    draw();
  };
  // The age of the data goes on rising while a round waits for a server.
  const ticking = setInterval(draw, TICK_MS);
  io.stdout.on('resize', redraw);
  draw();

  return {
    io: divertingStderr(io, (text) => {
      messages = [...messages.filter((other) => other !== text), text].slice(-MESSAGES_KEPT);
    }),
    show: (next): void => {
      state = next;
      const news = next.good?.previous === undefined ? [] : next.changes.slice(0, CHANGES_KEPT);
      const time = formatZonedInstant(io.now(), timezone).split('T')[1];
      log = [...log, ...news.map((line) => `* ${time} ${withoutReason(line)}`)].slice(
        -CHANGES_KEPT,
      );
      redraw();
    },
    close: (): void => {
      clearInterval(ticking);
      io.stdout.off('resize', redraw);
      screen.close();
      io.stdout.write(rendered(false));
      if (state.outage !== undefined) messages.push(`${describeOutage(state, io.now())}\n`);
      io.stderr.write(messages.join(''));
    },
  };
}

/** `api: ok → CRITICAL.` The sentences after that are on the screen already, and would crowd it. */
function withoutReason(change: string): string {
  return /^(.*→.*?|.*?: .*?)\.(?= )/.exec(change)?.[0] ?? change;
}

function statusLine(state: WatchState<unknown>, every: number, now: number, style: Style): string {
  if (state.outage !== undefined) {
    return paintStatus('error', wrap(describeOutage(state, now), style.columns), style);
  }
  const age = state.good ? `Updated ${describeDuration(now - state.good.time)} ago` : 'Evaluating…';
  return style.chalk.dim(`${age} · every ${formatDuration(every)} · Ctrl-C to stop`);
}

function describeOutage({ good, outage = '' }: WatchState<unknown>, now: number): string {
  const age = good ? `; the last figures are ${describeDuration(now - good.time)} old` : '';
  return `Cannot evaluate${age}. ${printable(outage)}`;
}

/** What stands in for standard error is no terminal, so no progress is drawn on it. */
function divertingStderr(io: Io, write: (text: string) => unknown): Io {
  const stderr = new Writable({
    write: (chunk: Buffer, _encoding, done): void => {
      write(chunk.toString());
      done();
    },
  });
  return { ...io, stderr };
}

// The alternate screen keeps the scrollback. With wrapping off, a long line cannot scroll it.
const ENTER = '\x1b[?1049h\x1b[?25l\x1b[?7l';
const LEAVE = '\x1b[?7h\x1b[?25h\x1b[?1049l';
const HOME = '\x1b[H';
const CLEAR_LINE = '\x1b[2K';
const CLEAR_BELOW = '\x1b[J';
const USUAL_ROWS = 24;

interface Screen {
  /** The footer is always shown. The body is cut short where both do not fit. */
  readonly draw: (body: string, footer: string) => void;
  readonly fits: (body: string, footer: string) => boolean;
  readonly close: () => void;
}

/** Takes over a terminal until `close` puts it back as it was. */
function openScreen(terminal: OutputStream): Screen {
  terminal.write(ENTER);
  const height = (): number => (terminal.rows || USUAL_ROWS) - 1;
  return {
    draw: (body, footer): void => {
      const rows = height();
      const below = ['', ...footer.split('\n')].slice(-rows);
      const lines = [...clipped(body.trimEnd().split('\n'), rows - below.length), ...below];
      terminal.write(HOME + lines.map((line) => `${CLEAR_LINE}${line}\n`).join('') + CLEAR_BELOW);
    },
    fits: (body, footer) => `${body.trimEnd()}\n\n${footer}`.split('\n').length <= height(),
    close: () => void terminal.write(LEAVE),
  };
}

function clipped(lines: readonly string[], room: number): readonly string[] {
  if (lines.length <= room) return lines;
  if (room < 1) return [];
  return [...lines.slice(0, room - 1), `… ${lines.length - room + 1} more lines`];
}
