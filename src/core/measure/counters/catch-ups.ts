/**
 * The first sample after a gap brings the whole gap's events. If the server has only lost those samples,
 * the ledger may hold the events already, and `history/reconcile.ts` takes them off again.
 */
import { type CatchUp, hourOf } from '../../model/history';
import { HOUR, type Span } from '../../model/time';
import type { CounterEvents } from './count';
import type { Weight } from './plan';
import type { RawCounter } from './raw';
import type { RawRange } from './raw-ranges';
import { growthOf, LOOKBACK, type PageData, READING_WINDOW, type Sum } from './sums';

/** A sum without a sample just before a full hour has a gap, whose events its next growth includes. */
export function catchUpsOfSum(
  { boundaries, page }: PageData,
  one: Sum,
  weight: Weight,
  irregularHours: ReadonlySet<number>,
): CatchUp[] {
  const catchUps: CatchUp[] = [];
  // Without an audit, nothing is known of the samples just before an hour.
  if (one.liveReadings.length === 0) return catchUps;
  let gapStart: number | undefined;
  boundaries.forEach((time, i) => {
    const isAway = one.readings[i] !== undefined && one.liveReadings[i] === undefined;
    if (time % HOUR === 0) gapStart = isAway ? time - READING_WINDOW : undefined;
    if (gapStart === undefined || time < page.start || time >= page.end) return;
    const [end = 0, events] = [boundaries[i + 1], growthOf(one, i)];
    if (events <= 0 || irregularHours.has(hourOf(end))) return;
    catchUps.push(catchUpOf({ start: gapStart, end }, weight, events));
    gapStart = undefined;
  });
  return catchUps;
}

/** The events that each series brings with its first sample after a gap into another hour. */
export function catchUpsOfSamples(
  range: RawRange,
  counted: readonly CounterEvents<RawCounter>[],
): CatchUp[] {
  const catchUps: CatchUp[] = [];
  for (const { counter, events } of counted) {
    counter.times.forEach((end, i) => {
      const start = counter.times[i - 1] ?? range.unreachableSince ?? end;
      const isGap = end - start > LOOKBACK && hourOf(start) < hourOf(end);
      if (!isGap || !events[i] || end <= range.start || end > range.end) return;
      catchUps.push(catchUpOf({ start, end }, counter.weight, events[i]));
    });
  }
  return catchUps;
}

function catchUpOf(gap: Span, { group, total, bad }: Weight, events: number): CatchUp {
  return { ...gap, group, total: total * events, bad: bad * events };
}
