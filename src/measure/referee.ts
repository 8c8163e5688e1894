import type { GroupCount } from '../ledger/api';
import { sum } from '../model/collections';

type Counts = readonly GroupCount[];

/** Whether the server's count of an hour outranks the stored one. Empty counts are no data. */
export type Referee = (fresh: Counts, kept: Counts) => boolean;

/**
 * Decides for exact counts, given hour after hour. Events move between hours only when samples are
 * added or lost, so an hour is judged together with what happened to those before it.
 */
export function exactReferee(): Referee {
  let gained = 0;
  let lost = false;
  return (fresh, kept) => {
    if (fresh.length === 0 && kept.length === 0) return true;
    const change = eventsIn(fresh) - eventsIn(kept);
    const noise = 1e-9 * eventsIn(kept);
    // Fewer events mean lost data, unless late samples have moved them to the hours before.
    const hasLost = fresh.length === 0 || change + gained < -noise;
    // More events after a loss are those of the lost hours, which the ledger already holds.
    const repeats = lost && kept.length > 0 && change > noise;
    gained = change > 0 && !repeats ? gained + change : 0;
    lost = hasLost;
    return !hasLost && !repeats;
  };
}

export function isSame(a: Counts, b: Counts): boolean {
  const bad = (counts: Counts): number => sum(counts.map((count) => count.bad));
  const difference = Math.abs(eventsIn(a) - eventsIn(b)) + Math.abs(bad(a) - bad(b));
  return a.length === b.length && difference < 1e-6;
}

function eventsIn(counts: Counts): number {
  return sum(counts.map(({ total }) => total));
}
