import { rmdirSync, rmSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { sum } from '../model/collections';
import type { LedgerEntry } from '../model/ledger-entry';
import { formatInstant, HOUR } from '../model/time';
import { hoursWithData, onlyHours } from './hours';
import {
  listFolder,
  newestStamp,
  readShelf,
  replaceSegments,
  type Shelf,
  type Warn,
} from './shelf';

const SHELF_NAME = /^[0-9a-f]{32}$/;

/** A draft this old was left by a run that was killed. */
const ABANDONED_AFTER_MS = HOUR * 1000;

export function listEntries(folder: string, warn: Warn): LedgerEntry[] {
  return listFolder(folder)
    .filter((name) => SHELF_NAME.test(name))
    .flatMap((name) => entryOf(readShelf(join(folder, name), warn)) ?? [])
    .sort((a, b) => (a.usedBy.join() + a.counts < b.usedBy.join() + b.counts ? -1 : 1));
}

function entryOf({ folder, files, contents }: Shelf): LedgerEntry | undefined {
  const starts = [...hoursWithData(contents?.hours ?? [])]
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
  const shelf = readShelf(join(folder, entry), warn);
  if (shelf.contents === undefined) return 0;
  const hours = onlyHours(shelf.contents.hours, (hour) => (hour + 1) * HOUR > until);
  const left = hoursWithData(hours).size;
  const dropped = hoursWithData(shelf.contents.hours).size - left;
  if (dryRun) return dropped;
  if (dropped > 0) replaceSegments(shelf, left > 0 ? { ...shelf.contents, hours } : undefined);
  sweep(shelf.folder);
  return dropped;
}

function sweep(folder: string): void {
  for (const draft of listFolder(folder).filter((name) => name.endsWith('.tmp'))) {
    const written = statSync(join(folder, draft), { throwIfNoEntry: false })?.mtimeMs ?? 0;
    if (Date.now() - written > ABANDONED_AFTER_MS) rmSync(join(folder, draft), { force: true });
  }
  if (listFolder(folder).length === 0) rmdirSync(folder);
}
