import { floorTo, HOUR, MINUTE } from '../../model/time';
import type { Timeline } from '../../model/timeline';
import type { Counts } from '../counts';
import { type Stretch, stretchesOf } from './stretches';
import { pooled, ratioOf, type Slice } from './tally';

/** A time in which the budget burned too fast, from the start of its first slice. */
export interface Incident extends Slice {
  /** The best guess within the first slice. Null when the data holds no calmer time before. */
  readonly onset: number | null;
  /** No calm events have followed it. */
  readonly ongoing: boolean;
}

/** A burn rate below this may be no more than a noisy day. */
const FAINT_BURN = 3;
/** One error ratio is in another league than the next from this factor on. */
const LEAP = 3;
/** After this long, trouble is the background against which something new can begin. */
const CHRONIC = 12 * HOUR;
const LONGEST_LULL = 30 * MINUTE;

/**
 * Every incident in a history, by its start. `allowed` is the error ratio of a burn rate of 1.
 * An outage may lie within a long leak; the leak's counts are then without the outage's.
 */
export function findIncidents(
  history: readonly Slice[],
  allowed: number,
  unit: Timeline['unit'] = 'events',
): Incident[] {
  // A ready ratio has seconds for events, and under a strict target one bad second is a lot.
  const grain = unit === 'ratio' ? Math.min(1, allowed * 5 * MINUTE) : 1;
  const stretches = stretchesOf(history, grain);
  const usual = ratioOf(pooled(stretches.filter((stretch) => ratioOf(stretch) <= allowed)));
  const incidents: Incident[] = [];
  let lull: Stretch[] = [];
  for (const [index, stretch] of stretches.entries()) {
    // A service that lives near its limit crosses it for some hours of most days.
    const limit = lengthOf(stretch) > CHRONIC ? allowed : Math.max(allowed, 2 * usual);
    if (ratioOf(stretch) <= limit) {
      lull.push(stretch);
      continue;
    }
    const { start, end, total, bad } = stretch;
    const ongoing = index === stretches.length - 1;
    const before = stretches[index - 1];
    // An old spike raises the mean of its incident, so the time just before is looked at by itself.
    const isNew = lull.length === 0 && before !== undefined && towersOver(stretch, before, allowed);
    const same = isNew ? undefined : continuedBy(stretch, incidents, lull.length > 0, allowed);
    if (same === undefined) {
      const onset = before ? onsetOf(stretch, before) : null;
      incidents.push({ start, end, total, bad, onset, ongoing });
    } else {
      const grown = { ...same, ...pooled([same, ...lull, stretch]), end, ongoing };
      incidents[incidents.lastIndexOf(same)] = grown;
    }
    lull = [];
  }
  return incidents;
}

function continuedBy(
  next: Slice,
  incidents: readonly Incident[],
  wasCalmBetween: boolean,
  allowed: number,
): Incident | undefined {
  const [last, earlier] = incidents.slice(-2).sort((a, b) => b.end - a.end);
  if (last === undefined) return undefined;
  if (towersOver(next, last, allowed)) return undefined;
  if (wasCalmBetween) {
    const isLull = next.start - last.end <= Math.max(LONGEST_LULL, lengthOf(last) / 4);
    return isLull && isFaint(last, allowed) === isFaint(next, allowed) ? last : undefined;
  }
  const hasSubsided =
    earlier?.end === last.start &&
    towersOver(last, earlier, allowed) &&
    !towersOver(next, earlier, allowed);
  return hasSubsided ? earlier : last;
}

function isFaint(slice: Slice, allowed: number): boolean {
  return ratioOf(slice) < FAINT_BURN * allowed;
}

function towersOver(slice: Slice, background: Slice, allowed: number): boolean {
  const isSettled = lengthOf(background) > (isFaint(background, allowed) ? HOUR : CHRONIC);
  return isSettled && ratioOf(slice) > LEAP * ratioOf(background);
}

function lengthOf({ start, end }: Slice): number {
  return end - start;
}

/** A first slice that is half as bad as those after it was hit halfway through. */
function onsetOf(stretch: Stretch, before: Counts): number {
  const [first, ...rest] = stretch.slices;
  const level = ratioOf(pooled(rest));
  if (first === undefined || level <= Math.max(ratioOf(first), ratioOf(before))) {
    return stretch.start;
  }
  const spared = Math.min(1, (level - ratioOf(first)) / (level - ratioOf(before)));
  return first.start + floorTo(spared * (first.end - first.start), MINUTE);
}
