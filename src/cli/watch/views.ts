/** The two ways to show a watch: a screen that is redrawn, and lines for a pipe. */
import { Writable } from 'node:stream';
import { describeDuration, formatDuration } from '../../model/duration';
import { printable } from '../../model/text';
import { formatInstant } from '../../model/time';
import { paintStatus } from '../../output/status';
import { type Style, wrap } from '../../output/style';
import type { Io } from '../io';
import { styleOf } from '../print/terminal';
import type { Watched } from './loop';
import { openScreen } from './screen';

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

export function lineView<T>(io: Io): View<T> {
  let wasOut = false;
  return {
    io: divertingStderr(io, (text) => io.stderr.write(text)),
    show: (state): void => {
      const isOut = state.outage !== undefined;
      const turn = isOut ? describeOutage(state, io.now()) : 'Evaluating again.';
      const lines = [...(isOut === wasOut ? [] : [turn]), ...state.changes];
      for (const line of lines) io.stdout.write(`${formatInstant(io.now())} ${line}\n`);
      wasOut = isOut;
    },
    close: () => undefined,
  };
}

export function screenView<T>({ every, render }: Watched<T>, io: Io): View<T> {
  const screen = openScreen(io.stdout);
  let state: WatchState<T> = { changes: [] };
  let body = '';
  let log: string[] = [];
  let messages: string[] = [];
  const style = (): Style => styleOf(io.stdout, io.env);
  const footer = (): string => {
    const said = messages.slice(-1).map((text) => printable(text.trim()));
    return [...log, ...said, statusLine(state, every, io.now(), style())].join('\n');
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
      const time = formatInstant(io.now()).split('T')[1];
      log = [...log, ...news.map((line) => `* ${time} ${line}`)].slice(-CHANGES_KEPT);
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
