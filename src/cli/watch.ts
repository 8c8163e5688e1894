/** `--watch`: evaluates again and again until Ctrl-C. */
import { setTimeout as sleep } from 'node:timers/promises';
import { type Command, Option } from 'commander';
import { messageOf, UsageError } from '../core/model/diagnostic';
import { DAY } from '../core/model/time';
import type { Io } from './io';
import { type OutputOptions, printedFormat } from './outputs';
import { isInteractive } from './terminal';
import { duration } from './values';
import { lineView, screenView, type Watched, type WatchState } from './watch-views';

export interface WatchOptions {
  /** Seconds from the start of one round to the start of the next. */
  readonly watch?: number;
}

export function addWatchOption(command: Command): Command {
  const help = 'evaluate again and again; piped, print a line for each change';
  return command.addOption(
    new Option('-w, --watch [interval]', help).preset('30s').argParser(parseInterval),
  );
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
  const view = isInteractive(io.stdout, io.env) ? screenView(watched, io) : lineView(watched, io);
  let state: WatchState<T> = { changes: [] };
  let latest: T | undefined;
  try {
    while (!io.signal.aborted && io.stdout.writable) {
      const due = performance.now() + watched.every * 1000;
      const attempt = await watched.round(view.io).then(
        (value) => ({ value, outage: watched.outage(value) }),
        (error: unknown) => ({ value: undefined, outage: outageOrThrow(error, state) }),
      );
      if (io.signal.aborted) break;
      latest = attempt.value;
      state = advance(state, attempt, watched, io.now());
      view.show(state);
      const pause = Math.max(0, due - performance.now());
      await sleep(pause, undefined, { signal: io.signal }).catch(() => undefined);
    }
  } finally {
    view.close();
  }
  return latest;
}

/** A usage error in the first round will not go away by waiting, so it ends the watch. */
function outageOrThrow(error: unknown, { good, outage }: WatchState<unknown>): string {
  if (error instanceof UsageError && !good && outage === undefined) throw error;
  return messageOf(error);
}

function advance<T>(
  { good }: WatchState<T>,
  { value, outage }: { value: T | undefined; outage: string | undefined },
  { changes }: Watched<T>,
  now: number,
): WatchState<T> {
  if (value === undefined || outage !== undefined) return { good, outage, changes: [] };
  const previous = good?.value;
  return { good: { value, previous, time: now }, changes: changes(value, previous) };
}
