/**
 * The ledger is a cache that the server confirms. Each run asks for the fingerprint of every hour of
 * its request, and compares it with the stored one.
 *
 * | The server has                   | Then                                                    |
 * | -------------------------------- | ------------------------------------------------------- |
 * | The same                         | The stored hour stands                                  |
 * | More                             | It is counted again, with the hour before and all after |
 * | Less                             | The server lost data, and the stored hour stands        |
 * | Other values for the same series | It is another server, and gets another entry            |
 * | No answer                        | The request fails                                       |
 */
import { unique } from '../model/collections';
import type { Note } from '../model/note';
import { DAY, formatInstant, HOUR, type Span } from '../model/time';
import { spanOf } from '../model/timeline';
import { type Candidates, type Choice, chooseByCounts, chooseBySnapshots } from './choose';
import {
  type Fingerprints,
  type History,
  hoursIn,
  merged,
  onlyHours,
  type Snapshot,
} from './hours';
import { historyOfAll, reconcile, type Reconciled } from './reconcile';
import {
  changesBetween,
  countLostParts,
  type CountStretch,
  countStretches,
  firstChangedHour,
  planStretches,
  splitAtFirstSamples,
} from './stretches';
import type { Entry } from './types';

/** One request: how to ask its server about it, and how to reach its entries in the ledger. */
export interface Job extends Candidates {
  readonly boundaries: readonly number[];
  /** If not, every hour is counted, and the ledger gives only those that the server has lost. */
  readonly isExact: boolean;
  /** Counts and stores every hour again, though nothing has changed. */
  readonly recount: boolean;
  /** Hours that end later than this may still get samples, and are not stored. */
  readonly settledUntil: number;
  readonly fetchFingerprints: () => Promise<Fingerprints>;
  readonly count: CountStretch;
  readonly write?: (history: History, entry?: Entry) => void;
  readonly onConfirmed?: (fingerprints: Fingerprints) => void;
}

export interface Confirmed extends Reconciled {
  readonly notes: readonly Note[];
}

/** The server may lose the hour of an entry's first snapshot, so a second lies up to this much earlier. */
const HOURS_BETWEEN_SNAPSHOTS = 48;

/** One snapshot a day is kept, so a run takes none within this many hours of the last. */
const SNAPSHOT_LASTS = 6;

/** The copies of an HA pair differ by a few samples. A smaller share of them means a missing store. */
const LEAST_SAMPLES = 0.95;

/** Confirms the stored hours. What it returns counts the others, so that jobs can do that together. */
export async function confirm(job: Job): Promise<() => Promise<Confirmed>> {
  // They are fetched before anything is counted, so that a sample which arrives meanwhile shows next time.
  const fingerprints = await job.fetchFingerprints();
  const choice = await chooseBySnapshots(job, fingerprints);
  return () => countAndStore(job, fingerprints, choice);
}

async function countAndStore(
  job: Job,
  fingerprints: Fingerprints,
  first: Choice,
): Promise<Confirmed> {
  const { boundaries, count } = job;
  const span = spanOf(boundaries);
  const changeOf = changesBetween(first.stored, fingerprints);
  const recountFrom =
    job.recount || !job.isExact ? -Infinity : firstChangedHour(span, first.stored, changeOf);
  const hasNews = (hour: number): boolean =>
    hour <= lastSettledHour(job) && !['same', 'less'].includes(changeOf(hour));
  const stretches = planStretches(boundaries, changeOf, recountFrom).flatMap((stretch) =>
    job.isExact ? splitAtFirstSamples(stretch, fingerprints) : stretch,
  );
  const [counting, snapshots] = await Promise.all([
    countStretches(count, stretches, first.stored),
    job.write && hoursIn(span).some(hasNews) ? takeSnapshots(job, fingerprints, first) : [],
  ]);

  const { stored, entry, isCopy } = await chooseByCounts(job, first, span, () =>
    merged(first.stored, withFingerprints(historyOfAll(counting.counted), fingerprints)),
  );
  const { counted, error } = await countLostParts(count, counting, stored, fingerprints);
  const reconciled = reconcile(stored, fingerprints, counted);

  const update = updateOf(job, reconciled, fingerprints, error !== undefined);
  const isPartial = counted.some((one) => one.count.notes.some(isPartialAnswer));
  const history = isCopy ? merged(stored, update) : update;
  // An entry is begun only for a server that has data.
  const hasServer = entry !== undefined || reconciled.fresh.hours.length > 0;
  if (history.counted.size > 0 && hasServer && !isPartial) {
    job.write?.({ ...history, snapshots: [...snapshots, ...history.snapshots] }, entry);
  }
  if (error !== undefined) throw error;
  job.onConfirmed?.(fingerprints);
  return { ...reconciled, notes: lossNotes(stored, fingerprints, span) };
}

function isPartialAnswer({ code }: Note): boolean {
  return code === 'partial_response';
}

function lastSettledHour({ settledUntil, boundaries }: Job): number {
  return Math.floor(Math.min(settledUntil, spanOf(boundaries).end) / HOUR) - 1;
}

function withFingerprints(history: History, fingerprints: Fingerprints): History {
  const hours = [...history.counted.keys()];
  return { ...history, counted: new Map(hours.map((hour) => [hour, fingerprints.get(hour)])) };
}

/** The settled hours that the ledger lacks or has wrong. */
function updateOf(
  job: Job,
  { stored, fresh, isLost, mayRepeat }: Reconciled,
  fingerprints: Fingerprints,
  hasFailed: boolean,
): History {
  const [span, last] = [spanOf(job.boundaries), lastSettledHour(job)];
  const changeOf = changesBetween(stored, fingerprints);
  // A run that fails keeps the hours that it finished, unless they may repeat events of lost hours.
  const isUsable = !hasFailed || !hoursIn(span).some((hour) => changeOf(hour) === 'less');
  // A correction is stored whole or not at all, since the next run would not look for the rest of it.
  const isWhole = !hasFailed && [...stored.counted.keys()].every((hour) => hour <= last);
  const correctedFrom = job.recount ? -Infinity : firstChangedHour(span, stored, changeOf);
  const isWanted = (hour: number): boolean => {
    if (isLost(hour) || mayRepeat.has(hour)) return false;
    if (changeOf(hour) === 'new') return true;
    if (hour >= correctedFrom) return isWhole;
    return changeOf(hour) === 'unconfirmed' && fingerprints.has(hour);
  };
  const update = onlyHours(fresh, (hour) => isUsable && hour <= last && isWanted(hour));
  const counted = new Map(update.counted);
  let afterLost: number | undefined;
  for (const hour of hoursIn({ ...span, start: span.start - 2 * HOUR })) {
    // An hour that lacks samples keeps the fingerprint of all that it had.
    const isLess = changeOf(hour) === 'less';
    const fingerprint = (isLess ? stored.counted : fingerprints).get(hour);
    if (counted.has(hour)) counted.set(hour, fingerprint && { ...fingerprint, afterLost });
    if (isLess && stored.counted.get(hour)?.samples) afterLost = hour;
  }
  return { ...update, counted };
}

/** What later runs will know this server by. */
async function takeSnapshots(
  { fetchSnapshot }: Job,
  fingerprints: Fingerprints,
  { stored }: Choice,
): Promise<Snapshot[]> {
  const served = [...fingerprints].flatMap(([hour, one]) => (one?.samples ? hour : []));
  const newest = served.at(-1);
  const [known] = stored.snapshots;
  if (newest === undefined || (known && Math.abs(newest - known.hour) < SNAPSHOT_LASTS)) return [];
  const earlier = served.findLast((hour) => hour <= newest - HOURS_BETWEEN_SNAPSHOTS) ?? served[0];
  const hours = unique(stored.snapshots.length > 1 ? [newest] : [newest, earlier ?? newest]);
  const snapshots = await Promise.all(hours.map(fetchSnapshot));
  return snapshots.filter(({ ranges }) => Object.keys(ranges).length > 0);
}

/** Old hours leave a server's retention. When it lacks the newest stored hour, a store is missing. */
function lossNotes(stored: History, fingerprints: Fingerprints, span: Span): Note[] {
  const recent = hoursIn({ ...span, start: span.end - DAY });
  const newest = recent.findLast((hour) => stored.counted.get(hour)?.samples);
  if (newest === undefined) return [];
  const [had = 0, has = had] = [stored.counted, fingerprints].map(
    (all) => all.get(newest)?.samples,
  );
  if (has >= LEAST_SAMPLES * had) return [];
  const message = `The server has less data for the hour from ${formatInstant(newest * HOUR)} than it had. The ledger's counts are used up to there, but later events may be missing too. Check that all its stores are reachable.`;
  return [{ code: 'lost_data', message }];
}
