/**
 * Chooses the entries that a request may use. One URL can have several: of other servers, or of this
 * one after ledgers were merged. Hours are added to one of them, which gets a copy of the others'.
 */
import type { Span } from '../model/time';
import {
  type Fingerprints,
  type History,
  hoursIn,
  hoursWithData,
  merged,
  NO_HISTORY,
  type Snapshot,
} from './hours';
import { addsTo, compareCounts, compareRanges, compareSnapshots, hasOtherGauges } from './identify';
import type { Candidate, Entry } from './types';

export interface Candidates {
  /** The entries of the request's URL, and those of other URLs. The last written comes first. */
  readonly own: readonly Candidate[];
  readonly elsewhere: () => readonly Candidate[];
  readonly fetchSnapshot: (hour: number) => Promise<Snapshot>;
}

export interface Choice {
  /** The hours that are known to be this server's. */
  readonly stored: History;
  /** The entry to add to. Without one, a new entry is begun. */
  readonly entry?: Entry;
  /** Some of the hours come from other entries. */
  readonly isCopy: boolean;
  /** The candidates on which no snapshot decided. */
  readonly undecided: readonly (Candidate & { readonly isOwn: boolean })[];
}

/** A server that lacks fewer of an entry's hours may have others, outside the request, that differ. */
const FEWEST_LOST_HOURS = 5 * 24;

/** The choice before anything is counted. Other URLs' entries are tried only for a server without one. */
export async function chooseBySnapshots(
  { own, elsewhere, fetchSnapshot }: Candidates,
  fingerprints: Fingerprints,
): Promise<Choice> {
  let choice: Choice = { stored: NO_HISTORY, isCopy: false, undecided: [] };
  async function tryAll(candidates: readonly Candidate[], isOwn: boolean): Promise<void> {
    for (const candidate of candidates) {
      const { contents } = candidate.entry;
      if (!isOfUse(choice, contents)) continue;
      const verdict = await compareSnapshots(contents, fingerprints, fetchSnapshot);
      // After a move to another backend, the same series may have more labels.
      const isUndecided = verdict === 'unknown' || (verdict === 'unrelated' && !isOwn);
      if (verdict === 'same') choice = withHours(choice, contents, isOwn && candidate.entry);
      else if (isUndecided) choice = withUndecided(choice, { ...candidate, isOwn });
    }
  }
  await tryAll(own, true);
  if (choice.entry === undefined) await tryAll(elsewhere(), false);
  return choice;
}

/** The choice once the server's hours are counted. */
export async function chooseByCounts(
  candidates: Candidates,
  first: Choice,
  span: Span,
  countsSoFar: () => History,
): Promise<Choice> {
  if (first.undecided.length === 0) return first;
  const current = countsSoFar();
  let choice = first;
  for (const { entry, convert, isOwn } of first.undecided) {
    const history = convert?.(current) ?? entry.contents;
    if (!isOfUse(choice, history)) continue;
    const verdict = compareCounts(history, current, isOwn);
    if (verdict === 'same')
      choice = withHours(choice, history, isOwn && history === entry.contents && entry);
    else if (verdict === 'unknown' && isOwn && (await goesOn(candidates, history, current, span))) {
      // Nothing proves that the entry is this server's, so it stays as it is for any other.
      choice = withHours(choice, history, false);
    }
  }
  return choice;
}

/**
 * A server that has lost all of an entry's hours cannot confirm them. It is taken for the same server
 * if the first data that it has since is of some of the same series, or if it has none.
 */
async function goesOn(
  { fetchSnapshot }: Candidates,
  stored: History,
  current: History,
  span: Span,
): Promise<boolean> {
  const [had, has] = [hoursWithData(stored), hoursWithData(current)];
  const hours = hoursIn(span);
  const lost = hours.filter((hour) => had.has(hour)).length;
  if (lost === 0 || lost < Math.min(had.size / 2, FEWEST_LOST_HOURS)) return false;
  const [last] = stored.snapshots;
  const served = hours.filter((hour) => has.has(hour));
  const next = last && (served.find((hour) => hour > last.hour) ?? served.at(-1));
  if (last === undefined || next === undefined) return true;
  return compareRanges(last, await fetchSnapshot(next)) !== 'unrelated';
}

function isOfUse({ stored, entry }: Choice, history: History): boolean {
  if (hasOtherGauges(history.counted, stored.counted)) return false;
  return (entry === undefined && stored.counted.size === 0) || addsTo(stored, history);
}

function withHours(choice: Choice, history: History, writable: Entry | false): Choice {
  const isOnly = writable !== false && choice.stored.counted.size === 0;
  return {
    ...choice,
    stored: merged(history, choice.stored),
    entry: choice.entry ?? (writable || undefined),
    isCopy: choice.isCopy || !isOnly,
  };
}

function withUndecided(choice: Choice, candidate: Choice['undecided'][number]): Choice {
  return { ...choice, undecided: [...choice.undecided, candidate] };
}
