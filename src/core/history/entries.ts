import { rmdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { sum } from '../model/collections';
import { hoursWithData, NO_HISTORY, onlyHours } from '../model/history';
import type { LedgerEntry } from '../model/ledger-entry';
import { formatInstant, HOUR } from '../model/time';
import {
  listFolder,
  newestStamp,
  readDirectory,
  removeOldDrafts,
  replaceSegments,
  type SegmentDirectory,
  type Warn,
} from './directory';

const ENTRY_NAME = /^[0-9a-f]{32}$/;

export function listEntries(folder: string, warn: Warn): LedgerEntry[] {
  return listFolder(folder)
    .filter((name) => ENTRY_NAME.test(name))
    .flatMap((name) => entryOf(readDirectory(join(folder, name), warn)) ?? [])
    .sort((a, b) => (a.usedBy.join() + a.counts < b.usedBy.join() + b.counts ? -1 : 1));
}

function entryOf({ folder, files, contents }: SegmentDirectory): LedgerEntry | undefined {
  const starts = [...hoursWithData(contents ?? NO_HISTORY)]
    .sort((a, b) => a - b)
    .map((hour) => hour * HOUR);
  if (contents === undefined || starts.length === 0) return undefined;
  return {
    entry: basename(folder),
    usedBy: contents.usedBy,
    ...contents.key,
    from: formatInstant(starts[0] ?? 0),
    to: formatInstant((starts.at(-1) ?? 0) + HOUR),
    hours: starts.length,
    updatedAt: formatInstant(newestStamp(files) / 1000),
    bytes: sum(files.map((file) => statSync(file, { throwIfNoEntry: false })?.size ?? 0)),
  };
}

/** Drops an entry's hours that end at or before `until`, and returns how many they are. */
export function pruneEntry(
  folder: string,
  { entry }: LedgerEntry,
  until: number,
  { dryRun, warn }: { dryRun: boolean; warn: Warn },
): number {
  const directory = readDirectory(join(folder, entry), warn);
  if (directory.contents === undefined) return 0;
  const kept = onlyHours(directory.contents, (hour) => (hour + 1) * HOUR > until);
  const left = hoursWithData(kept).size;
  const dropped = hoursWithData(directory.contents).size - left;
  if (dryRun) return dropped;
  if (dropped > 0)
    replaceSegments(directory, left > 0 ? { ...directory.contents, ...kept } : undefined);
  removeOldDrafts(directory.folder);
  if (listFolder(directory.folder).length === 0) rmdirSync(directory.folder);
  return dropped;
}
