import { entryOf, groupBy } from '../../model/collections';
import { MINUTE, type Span } from '../../model/time';
import { intervalAt } from '../../model/timeline';
import { type Target, targetKey } from './counter';
import { restartsOf } from './growth';
import { type Look, readRaw } from './looks';
import { type Samples, timeAfter } from './samples';
import type { Scan } from './scan';

const START_TIME = { metric: 'process_start_time_seconds', matchers: [] };

/** A start time is derived from the boot time, which wanders by a second. */
const LEAST_CHANGE = 2;

/** Reaches the scrape before a restart, also where only a reading stands for it. */
const LEAD_IN = 10 * MINUTE;

/**
 * The first scrapes of restarted processes, by target key. A small counter can be back at its old
 * value by then, and a sibling's fall is no proof that it too was reset. The start time is.
 */
export async function provenRestarts(
  scan: Scan,
  targets: readonly Target[],
): Promise<Map<string, number[]>> {
  const proven = new Map<string, number[]>();
  const looks = targets.flatMap((target) => doubtfulRestarts(target, scan.span));
  await readRaw({ ...scan, selectors: [START_TIME] }, looks, (found) => {
    for (const [key, [only, other]] of groupBy(found, ({ series }) => targetKey(series.labels))) {
      // Several processes behind one target do not restart together.
      if (only && !other) entryOf(proven, key, (): number[] => []).push(...changesOf(only.series));
    }
  });
  return proven;
}

function doubtfulRestarts(target: Target, page: Span): Look[] {
  const starts = new Set(
    target.counters.flatMap(({ samples }) => restartsOf(samples).map(({ start }) => start)),
  );
  return [...starts].flatMap((start) => {
    const survivor = target.counters.find(({ samples }) => survives(samples, start));
    if (survivor === undefined || start < page.start) return [];
    const end = Math.ceil(timeAfter(survivor.samples, start));
    return { of: target, span: { start: Math.floor(start) - LEAD_IN, end } };
  });
}

function survives({ times, values }: Samples, time: number): boolean {
  const i = intervalAt(times, time) + 1;
  const [before = 0, after = -1] = [values[i], values[i + 1]];
  return times[i] === time && before > 0 && after >= before;
}

function changesOf({ times, values }: Samples): number[] {
  return times.filter((_, i) => (values[i] ?? 0) - (values[i - 1] ?? Infinity) > LEAST_CHANGE);
}
