import { boundariesFor } from '../../core/engine/boundaries';
import { readMeasurements } from '../../core/engine/read';
import { listEntries, pruneEntry } from '../../core/history/entries';
import { sum } from '../../core/model/collections';
import { causeOf, UsageError } from '../../core/model/diagnostic';
import type { LedgerEntry } from '../../core/model/ledger-entry';
import type { Slo } from '../../core/model/slo';
import { secondsOf } from '../../core/model/time';
import { matchesGlob } from '../../core/project/filter';
import { observe } from '../../core/project/observe';
import type { EvaluationOptions } from '../../core/project/options';
import type { Workspace } from '../../core/project/workspace';
import type { LedgerListing, LedgerRefresh, PruneOptions } from './types';

export function listLedger(host: Workspace, ids?: readonly string[]): LedgerListing {
  const entries = mapEntries(host, ids, ({ summary }) => summary);
  return { schemaVersion: 1, folder: folderOf(host), entries };
}

/** Returns how many hours it removed, and from how many entries. */
export function pruneLedger(
  host: Workspace,
  { ids, olderThan, unused, all = false, dryRun = false }: PruneOptions,
): { hours: number; entries: number } {
  if (olderThan === undefined && unused === undefined && !all) {
    throw new UsageError(
      'say what to remove: --older-than 400d, --unused 90d or --all. The server may no longer have it.',
    );
  }
  const now = host.now();
  const removeUntil = ({ updatedAt }: LedgerEntry): number => {
    const isUnused = unused !== undefined && secondsOf(updatedAt) < now - unused;
    return all || isUnused ? Infinity : now - (olderThan ?? Infinity);
  };
  const removed = mapEntries(host, ids, (entry) =>
    pruneEntry(entry, removeUntil(entry.summary), { dryRun }),
  );
  return { hours: sum(removed), entries: removed.filter((hours) => hours > 0).length };
}

export async function refreshLedger(
  host: Workspace,
  slos: readonly Slo[],
  options: EvaluationOptions = {},
): Promise<LedgerRefresh> {
  const folder = folderOf(host);
  const countable = slos.filter(({ indicator }) => indicator.kind !== 'unsupported');
  const measurements = await host.evaluate(slos, { ...options, recount: true }, (context) =>
    observe(countable, (slo) => boundariesFor(slo, context.at), context),
  );
  const failures = countable.flatMap((slo, i) => {
    const read = measurements[i] && readMeasurements(slo, measurements[i]);
    return read && 'failure' in read ? [read.failure.message] : [];
  });
  return { folder, slos: countable.length, failures };
}

function folderOf({ ledgerFolder }: Workspace): string {
  if (ledgerFolder !== undefined) return ledgerFolder;
  throw new UsageError('there is no ledger. Name a folder with --ledger.');
}

type Entry = ReturnType<typeof listEntries>[number];

/** Does `work` on each entry that one of these SLOs has added to, or without ids on all. */
function mapEntries<T>(
  host: Workspace,
  ids: readonly string[] = [],
  work: (entry: Entry) => T,
): T[] {
  const folder = folderOf(host);
  const isWanted = (user: string): boolean => ids.some((id) => matchesGlob(id, user));
  try {
    return listEntries(folder, host.onWarning)
      .filter(({ summary }) => ids.length === 0 || summary.usedBy.some(isWanted))
      .map(work);
  } catch (error) {
    throw new UsageError(
      `cannot use the ledger in ${folder}: ${causeOf(error as Error)}. Check the path and its permissions.`,
    );
  }
}
