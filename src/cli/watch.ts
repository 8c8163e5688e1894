/** `--watch`: evaluates again and again until Ctrl-C. */
import { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { Option } from 'commander';
import { formatZonedInstant } from '../core/model/calendar';
import { messageOf, UsageError } from '../core/model/diagnostic';
import { DAY } from '../core/model/time';
import type { Io } from './io';
import { type OutputOptions, printedFormat } from './outputs';
import { isInteractive } from './terminal';
import { duration } from './values';
import { describeFailure, openScreen, type Watched, type WatchState } from './watch-screen';

export interface WatchOptions {
  /** Seconds from the start of one round to the start of the next. */
  readonly watch?: number;
}

export function watchOption(): Option {
  const help = 'evaluate again and again; piped, print a line for each change';
  return new Option('-w, --watch [interval]', help).preset('30s').argParser(parseInterval);
}

export function checkWatchable(options: WatchOptions & OutputOptions<string>): void {
  const format = printedFormat(options);
  if (options.watch === undefined || format === 'table') return;
  throw new UsageError(`--watch prints the table. Write a file with --output ${format}=FILE.`);
}

/** A bare number is seconds, as for watch(1). */
function parseInterval(text: string): number {
  const advice = 'Give an interval from 1s to 1d, such as 30s. Ids and paths go before --watch.';
  return duration(advice, 1, DAY)(/^\d+$/.test(text) ? `${text}s` : text);
}

/** Runs rounds until Ctrl-C, and returns the value of the last one, if it gave any. */
export async function watch<T>(watched: Watched<T>, io: Io): Promise<T | undefined> {
  const screen = isInteractive(io.stdout, io.env) ? openScreen(watched, io) : undefined;
  // This is no terminal, so a round draws no progress on it.
  const stderr = new Writable({
    write: (chunk: Buffer, _encoding, done): void => {
      (screen ?? io.stderr).write(chunk.toString());
      done();
    },
  });
  const print = (line: string): unknown =>
    io.stdout.write(`${formatZonedInstant(io.now(), watched.timezone)} ${line}\n`);
  let state: WatchState<T> = {};
  let latest: T | undefined;
  try {
    while (!io.signal.aborted && io.stdout.writable) {
      const due = performance.now() + watched.every * 1000;
      const before = state;
      const [value, failure] = await attempt(watched, before, { ...io, stderr });
      if (io.signal.aborted) break;
      latest = value;
      const previous = before.good?.value;
      const isGood = value !== undefined && failure === undefined;
      state = isGood ? { good: { value, previous, time: io.now() } } : { ...before, failure };
      const changes = isGood ? watched.changes(value, previous) : [];
      if (screen) screen.show(state, changes);
      else [...turnOf(before, state, io.now()), ...changes].forEach(print);
      const pause = Math.max(0, due - performance.now());
      await sleep(pause, undefined, { signal: io.signal }).catch(() => undefined);
    }
  } finally {
    screen?.close();
  }
  return latest;
}

async function attempt<T>(
  { round, failureOf }: Watched<T>,
  { good, failure }: WatchState<T>,
  io: Io,
): Promise<[value?: T, failure?: string]> {
  try {
    const value = await round(io);
    return [value, failureOf(value)];
  } catch (error) {
    // A usage error in the first round will not go away by waiting.
    if (error instanceof UsageError && !good && failure === undefined) throw error;
    return [undefined, messageOf(error)];
  }
}

/** A line when rounds begin to fail, and one when they stop failing. */
function turnOf<T>(before: WatchState<T>, state: WatchState<T>, now: number): string[] {
  if ((before.failure === undefined) === (state.failure === undefined)) return [];
  return [describeFailure(state, now) ?? 'Evaluating again.'];
}
