import { observe } from '../../app/observe';
import { boundariesFor } from '../../engine/boundaries';
import { readMeasurements } from '../../engine/read';
import { listEntries, pruneEntry } from '../../ledger/entries';
import { sum, unique } from '../../model/collections';
import { causeOf, UsageError } from '../../model/diagnostic';
import type { LedgerEntry } from '../../model/ledger-entry';
import { EXIT } from '../../model/result';
import { plural, printable } from '../../model/text';
import { secondsOf } from '../../model/time';
import { renderJson } from '../../output/json';
import { renderLedger } from '../../output/ledger';
import { withContext } from '../context/open';
import type { MeasureOptions } from '../context/options';
import { type Io, say, warn } from '../io';
import { type OutputOptions, writeOutputs } from '../print/outputs';
import { fits } from '../project/filter';
import { loadProject } from '../project/load';
import type { SpecOptions } from '../project/options';
import { ledgerFolder, type LedgerOptions } from './folder';

interface Choice extends LedgerOptions {
  readonly id?: readonly string[];
}

export type ListOptions = Choice & OutputOptions<'table' | 'json'>;

export interface PruneOptions extends Choice {
  readonly olderThan?: number;
  readonly unused?: number;
  readonly all?: boolean;
  readonly dryRun?: boolean;
}

export async function list(options: ListOptions, io: Io): Promise<void> {
  const folder = folderOf(options, io);
  const entries = inLedger(folder, () => chosenEntries(folder, options, io));
  await writeOutputs(
    options.output,
    (format, style) =>
      format === 'json'
        ? renderJson({ schemaVersion: 1, folder, entries })
        : renderLedger(folder, entries, style),
    io,
  );
}

export function prune(options: PruneOptions, io: Io): void {
  const { olderThan, unused, all = false, dryRun = false } = options;
  if (olderThan === undefined && unused === undefined && !all) {
    throw new UsageError(
      'say what to remove: --older-than 400d, --unused 90d or --all. The server may no longer have it.',
    );
  }
  const folder = folderOf(options, io);
  const untilOf = ({ updatedAt }: LedgerEntry): number => {
    const isUnused = unused !== undefined && secondsOf(updatedAt) < io.now() - unused;
    return all || isUnused ? Infinity : io.now() - (olderThan ?? Infinity);
  };
  const dropped = inLedger(folder, () =>
    chosenEntries(folder, options, io).map((entry) =>
      pruneEntry(folder, entry, untilOf(entry), { dryRun, warn: (message) => warn(io, message) }),
    ),
  );
  const entries = plural(dropped.filter((hours) => hours > 0).length, 'entry', 'entries');
  io.stdout.write(
    `${dryRun ? 'Would remove' : 'Removed'} ${plural(sum(dropped), 'hour')} from ${entries}.\n`,
  );
}

export async function refresh(
  paths: readonly string[],
  options: SpecOptions & MeasureOptions,
  io: Io,
): Promise<number> {
  const folder = folderOf(options, io);
  const project = await loadProject(paths, options, io);
  const slos = project.slos.filter(({ indicator }) => indicator.kind !== 'unsupported');
  const measurements = await withContext(project, options, io, (context) =>
    observe(slos, (slo) => boundariesFor(slo, context.at), { ...context, recount: true }),
  );
  const failures = slos.flatMap((slo, i) => {
    const reading = measurements[i] && readMeasurements(slo, measurements[i]);
    return reading && 'failure' in reading ? [reading.failure.message] : [];
  });
  for (const message of unique(failures)) say(io, `error: ${message}`);
  io.stdout.write(
    `Counted ${slos.length - failures.length} of ${plural(slos.length, 'SLO')} again, into ${printable(folder)}.\n`,
  );
  return failures.length > 0 ? EXIT.unknown : EXIT.passed;
}

function chosenEntries(folder: string, { id: ids = [] }: Choice, io: Io): LedgerEntry[] {
  const isChosen = ({ usedBy }: LedgerEntry): boolean =>
    usedBy.some((user) => ids.some((id) => fits(id, user)));
  return listEntries(folder, (message) => warn(io, message)).filter(
    (entry) => ids.length === 0 || isChosen(entry),
  );
}

function folderOf(options: LedgerOptions, io: Io): string {
  const folder = ledgerFolder(options, io);
  if (folder === undefined) {
    throw new UsageError('there is no ledger. Name a folder with --ledger.');
  }
  return folder;
}

function inLedger<T>(folder: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw new UsageError(
      `cannot use the ledger in ${folder}: ${causeOf(error as Error)}. Check the path and its permissions.`,
    );
  }
}
