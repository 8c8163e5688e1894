import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { causeOf } from '../model/diagnostic';
import type { Ledger, LedgerKey } from './api';
import type { Hours } from './hours';
import { sha256 } from './segment';
import { addSegment, readShelf, replaceSegments, type Warn } from './shelf';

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

  function read(key: LedgerKey): Hours {
    const own = shelfOf(folder, findStoredKey(folder, key));
    const shelf = orWarn('read', 'Only what the server still has is counted.', () =>
      readShelf(own, warn),
    );
    filesRead.set(own, shelf?.files ?? []);
    return shelf?.contents?.hours ?? [];
  }

  function write(wanted: LedgerKey, hours: Hours, usedBy: string): void {
    const key = findStoredKey(folder, wanted);
    const own = shelfOf(folder, key);
    orWarn('write', 'The results are right, but are not kept.', () => {
      const files = filesRead.get(own) ?? [];
      addSegment({ folder: own, files }, { key, usedBy: [usedBy], hours });
      if (files.length < MOST_FILES) return;
      const shelf = readShelf(own, warn);
      replaceSegments(shelf, shelf.contents);
    });
  }

  return { read, write };
}

function findStoredKey(folder: string, { formerTenant, ...key }: LedgerKey): LedgerKey {
  if (formerTenant === undefined) return key;
  const former = { ...key, tenant: formerTenant };
  return existsSync(shelfOf(folder, former)) ? former : key;
}

function shelfOf(folder: string, { server, tenant, counts }: LedgerKey): string {
  return join(folder, sha256(JSON.stringify([server, tenant, counts])).slice(0, 32));
}
