/** Listing and pruning, for `slo ledger`. */
import { statSync } from 'node:fs';
import { basename } from 'node:path';
import { sum } from '../model/collections';
import type { LedgerEntry } from '../model/ledger-entry';
import { printableUrl } from '../model/secrets';
import { formatInstant, HOUR } from '../model/time';
import { listFolder, newestStamp, replaceSegments, type Warn } from './directory';
import { hoursWithData, onlyHours } from './hours';
import { openLedger } from './ledger';
import type { Entry } from './types';

export function listEntries(folder: string, warn: Warn): (Entry & { summary: LedgerEntry })[] {
  // A run only warns of a folder that it cannot read. Here that is an error.
  listFolder(folder);
  const titleOf = ({ contents }: Entry): string => contents.usedBy.join() + contents.key.counts;
  return openLedger(folder, warn)
    .allEntries()
    .filter(({ contents }) => hoursWithData(contents).size > 0)
    .sort((a, b) => (titleOf(a) < titleOf(b) ? -1 : 1))
    .map((entry) => ({ ...entry, summary: summaryOf(entry) }));
}

function summaryOf({ folder, files, contents }: Entry): LedgerEntry {
  const hours = [...hoursWithData(contents)].sort((a, b) => a - b);
  return {
    entry: basename(folder),
    usedBy: contents.usedBy,
    ...contents.key,
    server: printableUrl(contents.key.server),
    from: formatInstant((hours[0] ?? 0) * HOUR),
    to: formatInstant(((hours.at(-1) ?? 0) + 1) * HOUR),
    hours: hours.length,
    updatedAt: formatInstant(newestStamp(files) / 1000),
    bytes: sum(files.map((file) => statSync(file, { throwIfNoEntry: false })?.size ?? 0)),
  };
}

/** Drops an entry's hours that end at or before `until`, and returns how many they are. */
export function pruneEntry(entry: Entry, until: number, { dryRun }: { dryRun: boolean }): number {
  const kept = onlyHours(entry.contents, (hour) => (hour + 1) * HOUR > until);
  const left = hoursWithData(kept).size;
  const dropped = hoursWithData(entry.contents).size - left;
  if (dropped > 0 && !dryRun) {
    replaceSegments(entry, left > 0 ? { ...entry.contents, ...kept } : undefined);
  }
  return dropped;
}
