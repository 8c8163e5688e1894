/** Decides, hour by hour, between what the server has just counted and what the ledger holds. */
import { entryOf, groupBy } from '../model/collections';
import { type Count, hourOf } from '../model/history';
import { labelsKey } from '../model/labels';
import { intervalAt } from '../model/timeline';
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
    return { stored, counted: all, fresh: counts, isLost: () => false };

  const changeOf = changesBetween(stored, fingerprints);
  const [before, now] = [totalsOf(stored), totalsOf(counts)];
  const isLost = (hour: number): boolean => {
    const change = changeOf(hour);
    if (change === 'less' || (before.get(hour)?.hasData && now.get(hour)?.hasData === false)) {
      return true;
    }
    if (change === 'new' || change === 'more' || !now.has(hour)) return false;
    // An hour's first events are the growth since a sample of the hour before. And without a
    // fingerprint, only an empty hour beside it shows that an hour may be cut.
    const neighbours = change === 'same' ? [hour - 1] : [hour - 1, hour + 1];
    return neighbours.some((one) => changeOf(one) === 'less' && before.get(one)?.hasData);
  };

  const hasGaps = all.some(({ count }) => count.catchUps?.length);
  const missing: MissingEvents = hasGaps
    ? missingEvents(onlyHours(stored, isLost), onlyHours(counts, isLost))
    : new Map();
  const counted = all.map(({ count, hours }) => {
    // A lost hour that still counts the same can tell how a boundary divides it.
    const isUsed = (hour: number): boolean =>
      !isLost(hour) || isSameTotal(before.get(hour), now.get(hour));
    const used = new Set([...hours].filter(isUsed));
    if (![...hours].some(isLost) && missing.size === 0) return { count, hours };
    const findings = count.findings && [
      ...count.findings.filter(({ time }) => !isLost(hourOf(time))),
      ...stored.findings.filter(({ time }) => isLost(hourOf(time)) && used.has(hourOf(time))),
    ];
    return { count: { ...withoutRepeats(count, used, missing), findings }, hours: used };
  });
  return { stored, counted, fresh: historyOfAll(counted), isLost };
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
 * events. Those that the ledger holds in the lost hours are taken off it, and out of `missing`.
 */
function withoutRepeats(count: Count, used: ReadonlySet<number>, missing: MissingEvents): Count {
  const catchUps = groupBy(
    (count.catchUps ?? []).filter(({ end }) => used.has(hourOf(end))),
    ({ group }) => labelsKey(group),
  );
  const groups = count.groups.map((series) => {
    const key = labelsKey(series.group);
    const own = { total: [...series.total], bad: [...series.bad] };
    for (const catchUp of catchUps.get(key) ?? []) {
      const i = intervalAt(count.boundaries, catchUp.end);
      const inGap = hoursIn(catchUp).slice(0, -1);
      for (const column of ['total', 'bad'] as const) {
        let left = catchUp[column];
        for (const events of inGap.flatMap((hour) => missing.get(key)?.get(hour) ?? [])) {
          const repeated = Math.max(0, Math.min(left, events[column]));
          left -= repeated;
          events[column] -= repeated;
          own[column][i] = (own[column][i] ?? 0) - repeated;
        }
      }
    }
    return { ...series, ...own };
  });
  return { ...count, groups };
}
