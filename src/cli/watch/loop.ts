import { setTimeout as sleep } from 'node:timers/promises';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { UsageError } from '../../model/diagnostic';
import { parseDuration } from '../../model/duration';
import { messageOf } from '../../model/errors';
import { DAY } from '../../model/time';
import type { Style } from '../../output/style';
import type { Io } from '../io';
import { isInteractive } from '../print/terminal';
import { lineView, screenView, type WatchState } from './views';

export interface WatchOptions {
  /** Seconds from the start of one round to the start of the next. */
  readonly watch?: number;
}

export interface Watched<T> {
  readonly every: number;
  /** One evaluation. What it writes to the `io` that it is given cannot disturb the screen. */
  readonly round: (io: Io) => Promise<T>;
  /** Why a value says nothing, as when the server is down. The last good one then stays up. */
  readonly outage: (value: T) => string | undefined;
  readonly render: (value: T, previous: T | undefined, style: Style) => string;
  /** Lines that are safe to print, without a time. */
  readonly changes: (value: T, previous: T | undefined) => readonly string[];
}

export function addWatchOption(command: Command): Command {
  const help = 'evaluate again and again; piped, print a line for each change';
  return command.addOption(
    new Option('-w, --watch [interval]', help).preset('30s').argParser(parseInterval),
  );
}

function parseInterval(text: string): number {
  const seconds = /^\d+(\.\d+)?$/.test(text) ? Number(text) : parseDuration(text);
  if (seconds !== undefined && seconds >= 1 && seconds <= DAY) return seconds;
  throw new InvalidArgumentError(
    'Give an interval from 1s to 1d, such as 30s. Ids and paths go before --watch.',
  );
}

/** Runs rounds until Ctrl-C, and returns the value of the last one, if it gave any. */
export async function watch<T>(watched: Watched<T>, io: Io): Promise<T | undefined> {
  const view = (isInteractive(io.stdout, io.env) ? screenView : lineView)(watched, io);
  let state: WatchState<T> = { changes: [] };
  let latest: T | undefined;
  try {
    while (!io.signal.aborted) {
      const due = performance.now() + watched.every * 1000;
      const attempt = await watched.round(view.io).then(
        (value) => ({ value, outage: watched.outage(value) }),
        (error: unknown) => ({ value: undefined, outage: survivable(error, state) }),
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

/** A mistake that is there from the start will not go away by waiting. */
function survivable(error: unknown, { good, outage }: WatchState<unknown>): string {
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
