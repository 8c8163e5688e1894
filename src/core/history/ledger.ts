import { join } from 'node:path';
import { entryOf } from '../model/collections';
import { causeOf } from '../model/diagnostic';
import {
  addSegment,
  listFolder,
  newestStamp,
  readDirectory,
  removeOldDrafts,
  replaceSegments,
  type Warn,
} from './directory';
import type { History } from './hours';
import { readOldEntries } from './migrate';
import { type LedgerKey, type Segment, sha256 } from './segment';
import type { Entry, Ledger } from './types';

/** An hourly cron job adds a file each run, and reading many small files is slow. */
const MOST_FILES = 8;

/** Hashes of what is counted, of the URL with the tenant, and of the entry's first contents. */
const ENTRY_NAME = /^[0-9a-f]{16}-[0-9a-f]{8}-[0-9a-f]{8}$/;

const countsPrefix = ({ counts }: LedgerKey): string => sha256(counts).slice(0, 16);

const keyPrefix = (key: LedgerKey): string =>
  `${countsPrefix(key)}-${sha256(JSON.stringify([key.server, key.tenant])).slice(0, 8)}`;

/** Runs that begin an entry at once, with the same hours of one server, choose the same name. */
function nameOf({ key, hours, snapshots }: Segment): string {
  return `${keyPrefix(key)}-${sha256(JSON.stringify([hours, snapshots])).slice(0, 8)}`;
}

/** The ledger in a folder, for one run. Each warning is given once. */
export function openLedger(folder: string, onWarning: Warn): Ledger {
  const warned = new Set<string>();
  const warn: Warn = (message) => {
    if (!warned.has(message)) onWarning(message);
    warned.add(message);
  };
  const orWarn =
    (verb: string, outcome: string) =>
    <T>(work: () => T): T | undefined => {
      try {
        return work();
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code === undefined) throw error;
        warn(
          `cannot ${verb} the ledger in ${folder}: ${causeOf(error as Error)}. ${outcome} Choose another folder with --ledger, or pass --no-ledger.`,
        );
        return undefined;
      }
    };
  const reading = orWarn('read', 'Only what the server still has is counted.');
  const writing = orWarn('write', 'The results are right, but are not kept.');

  let names: Set<string> | undefined;
  /** By key: the entry that this run began. */
  const begun = new Map<string, string>();
  /** By name: the entries that could not be moved, as on a read-only disk. They still serve this run. */
  const unmoved = new Map<string, Entry>();

  function listNames(): Set<string> {
    if (names) return names;
    const all = reading(() => listFolder(folder)) ?? [];
    names = new Set(all.filter((name) => ENTRY_NAME.test(name)));
    for (const entry of reading(() => readOldEntries(folder, all, warn)) ?? []) {
      move(entry, entry.contents.key);
    }
    // Another run may have migrated entries since the folder was listed.
    for (const name of reading(() => listFolder(folder)) ?? []) {
      if (ENTRY_NAME.test(name)) names.add(name);
    }
    return names;
  }

  function entriesNamed(isWanted: (name: string) => boolean): Entry[] {
    return [...listNames()]
      .filter(isWanted)
      .map((name) => unmoved.get(name) ?? reading(() => readDirectory(join(folder, name), warn)))
      .filter((directory): directory is Entry => directory?.contents !== undefined)
      .sort((a, b) => newestStamp(b.files) - newestStamp(a.files));
  }

  function write(segment: Segment, entry?: Entry): void {
    const name = (): string => entryOf(begun, keyPrefix(segment.key), () => nameOf(segment));
    const target = entry ?? { folder: join(folder, name()), files: [] };
    if (entry === undefined) listNames().add(name());
    writing(() => {
      addSegment(target, segment);
      removeOldDrafts(target.folder);
      if (target.files.length < MOST_FILES) return;
      const directory = readDirectory(target.folder, warn);
      replaceSegments(directory, directory.contents);
    });
  }

  function move(entry: Entry, key: LedgerKey, history?: History): void {
    const contents = { ...entry.contents, ...history, key };
    const name = nameOf(contents);
    listNames().add(name);
    unmoved.set(name, { ...entry, folder: join(folder, name), contents });
    writing(() => {
      replaceSegments(entry, contents, join(folder, name));
      unmoved.delete(name);
    });
  }

  return {
    entries(key): Entry[] {
      const own = keyPrefix(key);
      return entriesNamed((name) => name.startsWith(own));
    },
    entriesElsewhere(key): Entry[] {
      const [counts, own] = [countsPrefix(key), keyPrefix(key)];
      return entriesNamed((name) => name.startsWith(counts) && !name.startsWith(own));
    },
    allEntries: () => entriesNamed(() => true),
    write,
    move,
  };
}
