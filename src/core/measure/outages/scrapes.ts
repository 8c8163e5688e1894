/** Reads the `up` samples of one service's targets. */
import { MINUTE, type Span } from '../../model/time';
import type { Samples } from '../counters/samples';
import { LOOKBACK } from '../counters/sums';

export interface Scrapes {
  /** The usual time between two scrapes of a target. */
  readonly interval: number;
  /** Every target failed its scrapes. */
  readonly down: readonly Span[];
  /** There was no scrape at all, successful or not. */
  readonly pauses: readonly Span[];
}

/** A target whose next scrape is this many intervals away has been removed. */
const OVERDUE = 1.5;

/**
 * An outage begins with a failed scrape while no other target is up, and counts once every target
 * has failed twice. It ends with the first success, or when the scrapes stop.
 *
 *   a  1 1 0 1 1 1    one failed scrape: no outage
 *   a  1 0 0 0 1 1    an outage of three intervals
 *
 *   a  1 1 1 0 . .    a rolling deploy: when a fails, b is about to succeed
 *   b  . 0 0 0 1 1
 *
 * With `isStillListed`, the server still lists a failing target at the end of `bounds`. Its newest
 * scrapes are then only late, and the outage goes on.
 */
export function readScrapes(
  targets: readonly Samples[],
  bounds: Span,
  isStillListed: boolean,
): Scrapes {
  const interval = scrapeInterval(targets);
  const scrapes = targets
    .flatMap(({ times, values }, target) =>
      times.map((time, i) => ({ time, target, isUp: values[i] !== 0 })),
    )
    .sort((a, b) => a.time - b.time);
  const [down, pauses]: [Span[], Span[]] = [[], []];
  const newest = new Map<number, { time: number; failures: number }>();
  let outage: { start: number; isConfirmed: boolean } | undefined;
  let previous = bounds.start - interval;

  const endOutage = (end: number): void => {
    if (outage?.isConfirmed) down.push({ start: outage.start, end });
    outage = undefined;
  };
  const advanceTo = (time: number): void => {
    const pause = { start: previous + interval, end: time };
    if (!isAbsence(pause, interval)) return;
    endOutage(pause.start);
    pauses.push(pause);
  };
  for (const { time, target, isUp } of scrapes) {
    advanceTo(time);
    previous = time;
    newest.set(target, { time, failures: isUp ? 0 : (newest.get(target)?.failures ?? 0) + 1 });
    if (isUp) {
      endOutage(time);
      continue;
    }
    for (const [key, last] of newest) if (time - last.time > OVERDUE * interval) newest.delete(key);
    const fewest = Math.min(...[...newest.values()].map(({ failures }) => failures));
    if (fewest === 0) continue;
    outage ??= { start: time, isConfirmed: false };
    outage.isConfirmed ||= fewest >= 2 && time - outage.start > interval / 2;
  }
  advanceTo(bounds.end);
  const goesOn = isStillListed || bounds.end - previous <= OVERDUE * interval;
  endOutage(goesOn ? bounds.end : previous + interval);
  return { interval, down: down.map(inWholeSeconds), pauses: pauses.map(inWholeSeconds) };
}

/**
 * Targets count as absent five minutes after their last scrape, or later if scrapes are that rare.
 * A pause begins when the next scrape was due.
 */
export function isAbsence({ start, end }: Span, interval: number): boolean {
  return end - start + interval >= Math.max(LOOKBACK, (1 + OVERDUE) * interval);
}

/** The median time between two scrapes of a target. */
export function scrapeInterval(targets: readonly Samples[]): number {
  const steps = targets.flatMap(({ times }) => times.slice(1).map((t, i) => t - (times[i] ?? t)));
  return Math.max(1, Math.round(steps.sort((a, b) => a - b)[(steps.length - 1) >> 1] ?? MINUTE));
}

function inWholeSeconds({ start, end }: Span): Span {
  return { start: Math.floor(start), end: Math.floor(end) };
}
