/** Decides, hour by hour, between what the server has just counted and what the ledger holds. */
import { entryOf, groupBy } from '../model/collections';
import { type CatchUp, hourOf } from '../model/history';
import { labelsKey } from '../model/labels';
import { intervalAt, spanOf } from '../model/timeline';
import {
  type Fingerprints,
  type History,
  historyOf,
  hoursIn,
  isSameTotal,
  joined,
  onlyHours,
  totalsOf,
} from './hours';
import { changesBetween, type Counted } from './stretches';

/** No two of the counts use the same hour. */
export interface Reconciled {
  readonly stored: History;
  readonly counted: readonly Counted[];
  /** The hours that the server gives. The ledger gives all others. */
  readonly fresh: History;
  /** The stored hours of which the server no longer has everything. */
  readonly isLost: (hour: number) => boolean;
  /** The hours that may repeat stored events from before the request, which only a longer one can tell. */
  readonly mayRepeat: ReadonlySet<number>;
}

export function historyOfAll(counted: readonly Counted[]): History {
  return joined(
    counted.map(({ count, hours }) => onlyHours(historyOf(count), (hour) => hours.has(hour))),
  );
}

/** The server's count of an hour is used, unless the server may have lost some of the hour. */
export function reconcile(
  stored: History,
  fingerprints: Fingerprints,
  all: readonly Counted[],
): Reconciled {
  const counts = historyOfAll(all);
  if (stored.counted.size === 0)
    return { stored, counted: all, fresh: counts, isLost: () => false, mayRepeat: new Set() };

  const changeOf = changesBetween(stored, fingerprints);
  const [before, now] = [totalsOf(stored), totalsOf(counts)];
  const lacksSamples = (hour: number): boolean => {
    const change = changeOf(hour);
    if (before.get(hour)?.hasData && now.get(hour)?.hasData === false) return true;
    // After a gap that has been filled, the stored hour holds events that now lie in the hours before.
    if (change === 'less') return changeOf(hour - 1) !== 'more' || !now.has(hour);
    if (change === 'new' || change === 'more' || !now.has(hour)) return false;
    // An hour's first events are the growth since a sample of the hour before. And without a
    // fingerprint, only an empty hour beside it shows that an hour may be cut.
    const neighbours = change === 'same' ? [hour - 1] : [hour - 1, hour + 1];
    return neighbours.some((one) => changeOf(one) === 'less' && before.get(one)?.hasData);
  };

  const adjusted = withoutRepeats(all, stored, counts, lacksSamples);
  const after = adjusted === all ? now : totalsOf(historyOfAll(adjusted));
  const catchUps = all.flatMap(({ count }) => count.catchUps ?? []);
  const isUnchecked = (hour: number): boolean =>
    stored.counted.has(hour) && !fingerprints.has(hour);
  const fromBefore = catchUps.filter(({ start }) => isUnchecked(hourOf(start)));
  const mayRepeat = new Set(fromBefore.map(({ end }) => hourOf(end)));
  // The sample that ends a gap can also bring events that the ledger never had.
  const gapEnds = new Set(
    catchUps.map(({ end }) => hourOf(end)).filter((one) => !mayRepeat.has(one)),
  );
  const hasGained = (hour: number): boolean =>
    gapEnds.has(hour) && (after.get(hour)?.total ?? 0) > (before.get(hour)?.total ?? 0) + 0.5;
  const isLost = (hour: number): boolean => lacksSamples(hour) && !hasGained(hour);

  const counted = adjusted.map(({ count, hours }) => {
    if (![...hours].some(isLost)) return { count, hours };
    // A lost hour that still counts the same can tell how a boundary divides it.
    const isUsed = (hour: number): boolean =>
      !isLost(hour) || isSameTotal(before.get(hour), after.get(hour));
    const used = new Set([...hours].filter(isUsed));
    const findings = count.findings && [
      ...count.findings.filter(({ time }) => !isLost(hourOf(time))),
      ...stored.findings.filter(({ time }) => isLost(hourOf(time)) && used.has(hourOf(time))),
    ];
    return { count: { ...count, findings }, hours: used };
  });
  return { stored, counted, fresh: historyOfAll(counted), isLost, mayRepeat };
}

type Events = Record<'total' | 'bad', number>;

/** By group and hour: the events that the ledger holds, and the server no longer shows in that hour. */
type MissingEvents = Map<string, Map<number, Events>>;

function missingEvents(stored: History, counts: History): MissingEvents {
  const missing: MissingEvents = new Map();
  const addAll = ({ hours, counted }: History, sign: number): void => {
    for (const { group, from, total, bad } of hours) {
      const byHour = entryOf(missing, labelsKey(group), () => new Map<number, Events>());
      total.forEach((_, i) => {
        if (!counted.has(from + i)) return;
        const events = entryOf(byHour, from + i, () => ({ total: 0, bad: 0 }));
        events.total += sign * (total[i] ?? 0);
        events.bad += sign * (bad[i] ?? 0);
      });
    }
  };
  addAll(stored, 1);
  addAll(counts, -1);
  return missing;
}

/**
 * When the server loses a stretch of a series, its first sample after that brings the whole stretch's
 * events. Those that the ledger holds in the lost hours are taken off that sample again.
 */
function withoutRepeats(
  all: readonly Counted[],
  stored: History,
  counts: History,
  isLost: (hour: number) => boolean,
): readonly Counted[] {
  if (!all.some(({ count }) => count.catchUps?.length)) return all;
  const missing = missingEvents(onlyHours(stored, isLost), onlyHours(counts, isLost));
  const startOf = ({ count }: Counted): number => spanOf(count.boundaries).start;
  const inOrder = all.toSorted((a, b) => startOf(a) - startOf(b));
  return inOrder.map(({ count, hours }) => {
    const own = (count.catchUps ?? []).filter(({ end }) => hours.has(hourOf(end)));
    const catchUps = groupBy(
      own.sort((a, b) => a.end - b.end),
      ({ group }) => labelsKey(group),
    );
    const groups = count.groups.map((series) => {
      const key = labelsKey(series.group);
      const copy = { ...series, total: [...series.total], bad: [...series.bad] };
      for (const catchUp of catchUps.get(key) ?? []) {
        const i = intervalAt(count.boundaries, catchUp.end);
        for (const column of ['total', 'bad'] as const) {
          copy[column][i] =
            (copy[column][i] ?? 0) - takeRepeated(catchUp, column, missing.get(key));
        }
      }
      return copy;
    });
    return { count: { ...count, groups }, hours };
  });
}

/** How many of a catch-up's events are missing from the hours of its gap. They then no longer are. */
function takeRepeated(
  catchUp: CatchUp,
  column: keyof Events,
  missing?: Map<number, Events>,
): number {
  let repeated = 0;
  for (const events of hoursIn(catchUp)
    .slice(0, -1)
    .flatMap((hour) => missing?.get(hour) ?? [])) {
    const taken = Math.max(0, Math.min(catchUp[column] - repeated, events[column]));
    events[column] -= taken;
    repeated += taken;
  }
  const own = missing?.get(hourOf(catchUp.end));
  if (own) own[column] += repeated;
  return repeated;
}
