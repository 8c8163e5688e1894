import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, UsageError } from '../../model/diagnostic';
import type { Result } from '../../model/result';
import type { Style } from '../../output/style';
import type { Io } from '../io';
import { isInteractive } from '../print/terminal';
import { lineView, screenView, type WatchState } from './views';

export interface Watched<T> {
  readonly every: number;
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

/** Runs rounds until Ctrl-C, and returns the value of the last one, if it gave any. */
export async function watch<T>(watched: Watched<T>, io: Io): Promise<T | undefined> {
  const view = isInteractive(io.stdout, io.env) ? screenView(watched, io) : lineView<T>(io);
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

/** Why nothing at all could be measured. Counts that contradict each other were measured. */
export function outageIn(results: readonly Result[]): string | undefined {
  const isOut = ({ status, notes }: Result): boolean =>
    status === 'error' && notes[0]?.code !== 'contradiction';
  return results.every(isOut) ? results[0]?.reason : undefined;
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
