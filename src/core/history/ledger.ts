import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { causeOf } from '../model/diagnostic';
import { type History, NO_HISTORY } from '../model/history';
import {
  addSegment,
  readDirectory,
  removeOldDrafts,
  replaceSegments,
  type Warn,
} from './directory';
import { type LedgerKey, sha256 } from './segment';

export type { LedgerKey };

/** Neither method throws: a ledger that cannot be used costs time, never the answer. */
export interface Ledger {
  read(key: LedgerKey): History;
  /** Adds hours, or corrects them. `usedBy` is the id of the SLO that asked, for listings. */
  write(key: LedgerKey, history: History, usedBy: string): void;
}

/** An hourly cron job adds a file each run, and reading many small files is slow. */
const MOST_FILES = 8;

/** The ledger in a folder, for one run. Each warning is given once. */
export function openLedger(folder: string, onWarning: Warn): Ledger {
  const warned = new Set<string>();
  const warn: Warn = (message) => {
    if (!warned.has(message)) onWarning(message);
    warned.add(message);
  };
  const filesRead = new Map<string, readonly string[]>();

  function orWarn<T>(verb: string, outcome: string, work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === undefined) throw error;
      const cause = causeOf(error as Error);
      warn(
        `cannot ${verb} the ledger in ${folder}: ${cause}. ${outcome} Choose another folder with --ledger, or pass --no-ledger.`,
      );
      return undefined;
    }
  }

  function read(key: LedgerKey): History {
    const own = folderOf(folder, findStoredKey(folder, key));
    const directory = orWarn('read', 'Only what the server still has is counted.', () =>
      readDirectory(own, warn),
    );
    filesRead.set(own, directory?.files ?? []);
    return directory?.contents ?? NO_HISTORY;
  }

  function write(wanted: LedgerKey, history: History, usedBy: string): void {
    const key = findStoredKey(folder, wanted);
    const own = folderOf(folder, key);
    orWarn('write', 'The results are right, but are not kept.', () => {
      const files = filesRead.get(own) ?? [];
      addSegment({ folder: own, files }, { ...history, key, usedBy: [usedBy] });
      removeOldDrafts(own);
      if (files.length < MOST_FILES) return;
      const directory = readDirectory(own, warn);
      replaceSegments(directory, directory.contents);
    });
  }

  return { read, write };
}

function findStoredKey(folder: string, { formerTenant, ...key }: LedgerKey): LedgerKey {
  if (formerTenant === undefined) return key;
  const former = { ...key, tenant: formerTenant };
  return existsSync(folderOf(folder, former)) ? former : key;
}

function folderOf(folder: string, { server, tenant, counts }: LedgerKey): string {
  return join(folder, sha256(JSON.stringify([server, tenant, counts])).slice(0, 32));
}
