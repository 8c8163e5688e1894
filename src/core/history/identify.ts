/**
 * Which stored hours came from this server? Its URL does not say: a port-forward leads to staging
 * today and to production tomorrow. Its data does. A server that lost or gained samples still has the
 * same values wherever both sides have one series, and another server has not.
 */
import {
  type Fingerprint,
  type Fingerprints,
  type History,
  hoursWithData,
  isSameTotal,
  type Snapshot,
  totalsOf,
} from './hours';

/** With `unrelated`, both have series for one hour, and none in common. */
export type Verdict = 'same' | 'other' | 'unrelated' | 'unknown';

/** The copies of an HA pair read a gauge at different moments, so their sums differ a little. */
const GAUGE_TOLERANCE = 0.1;

/** Estimates, and counts under earlier rules, are this close to today's count in most hours. */
const COUNT_TOLERANCE = 0.02;

/** Asks the server for the hours of the stored snapshots, newest first, until one decides. */
export async function compareSnapshots(
  stored: History,
  fingerprints: Fingerprints,
  fetchSnapshot: (hour: number) => Promise<Snapshot>,
): Promise<Verdict> {
  if (hasOtherGauges(stored.counted, fingerprints)) return 'other';
  const verdicts: Verdict[] = [];
  for (const snapshot of stored.snapshots) {
    if (fingerprints.get(snapshot.hour)?.samples === 0) continue;
    const current = await fetchSnapshot(snapshot.hour);
    if (Object.keys(current.ranges).length === 0) continue;
    const verdict = compareRanges(snapshot, current);
    if (verdict === 'same' || verdict === 'other') return verdict;
    verdicts.push(verdict);
  }
  return verdicts.includes('unknown') ? 'unknown' : (verdicts[0] ?? 'unknown');
}

/**
 * Lost samples narrow a series' range, late ones widen it, and the other copy of an HA pair shifts
 * it a little. Only another server's lies apart. Any two servers can have a series that is 0.
 */
export function compareRanges(a: Snapshot, b: Snapshot): Verdict {
  const shared = Object.entries(a.ranges).flatMap(([series, own]) => {
    const other = b.ranges[series];
    return other ? { own, other } : [];
  });
  if (shared.length === 0) return 'unrelated';
  if (shared.some(({ own, other }) => own[0] > other[1] || other[0] > own[1])) return 'other';
  const hasEqualValue = shared.some(({ own, other }) =>
    own.some((value, i) => value !== 0 && value === other[i]),
  );
  return hasEqualValue ? 'same' : 'unknown';
}

/** Two probes are both 1 nearly always. They differ in an hour with as many samples and another sum. */
export function hasOtherGauges(a: Fingerprints, b: Fingerprints): boolean {
  let [largestSum, largestDifference] = [0, 0];
  for (const [hour, own] of a) {
    const other = b.get(hour);
    if (own?.sum === undefined || other?.sum === undefined) continue;
    largestSum = Math.max(largestSum, Math.abs(own.sum), Math.abs(other.sum));
    if (own.samples !== other.samples) continue;
    largestDifference = Math.max(largestDifference, Math.abs(own.sum - other.sum));
  }
  return largestDifference > GAUGE_TOLERANCE * largestSum;
}

/**
 * Where no snapshot decides, the counts do, in the hours of which both saw the same samples. At the
 * entry's own URL, it is enough that a quarter of them are close. Elsewhere, all must be equal, or
 * nearly all where a missing fingerprint can hide that samples came or went.
 */
export function compareCounts(stored: History, current: History, isOwn: boolean): Verdict {
  const [before, now] = [totalsOf(stored), totalsOf(current)];
  const sawSame = (a?: Fingerprint, b?: Fingerprint): boolean =>
    !a || !b || a.samples === b.samples;
  // The hours in which the server's data begins or ends may be cut.
  const isInner = (hour: number): boolean =>
    [hour - 1, hour, hour + 1].every((one) => now.get(one)?.hasData);
  const hours = [...hoursWithData(stored)].filter(
    (hour) =>
      isInner(hour) &&
      (before.get(hour)?.total || now.get(hour)?.total) &&
      sawSame(stored.counted.get(hour), current.counted.get(hour)),
  );
  if (hours.length === 0) return 'unknown';
  const agreeing = hours.filter((hour) =>
    isSameTotal(before.get(hour), now.get(hour), isOwn ? COUNT_TOLERANCE : undefined),
  );
  const hasFingerprints = hours.every((hour) => stored.counted.get(hour));
  const leastShare = isOwn ? 0.25 : hasFingerprints ? 1 : 0.9;
  return agreeing.length >= leastShare * hours.length ? 'same' : 'other';
}

/** Whether `stored` has an hour that `known` lacks, or has with fewer samples. */
export function addsTo(known: History, stored: History): boolean {
  const [had, has] = [hoursWithData(known), hoursWithData(stored)];
  return [...stored.counted].some(([hour, fingerprint]) => {
    const samples = known.counted.get(hour)?.samples ?? Infinity;
    return has.has(hour) && (!had.has(hour) || (fingerprint?.samples ?? 0) > samples);
  });
}
