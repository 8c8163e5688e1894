import { type Command, Option } from 'commander';
import { openLedger } from '../../ledger/open';
import { UsageError } from '../../model/diagnostic';
import { parseInstant } from '../../model/instant';
import type { Context } from '../../workflows/context';
import { type Io, warner } from '../io';
import { ledgerFolder, ledgerOption, type LedgerOptions } from '../ledger/folder';
import { startProgress } from '../print/progress';
import type { Project } from '../project/load';
import { addServerOptions, openConnections, type ServerOptions } from './server-options';

export interface MeasureOptions extends ServerOptions, LedgerOptions {
  readonly at?: string;
}

export function addMeasureOptions(command: Command): Command {
  const options = [
    new Option('--at <time>', 'RFC 3339, Unix seconds or "2h ago" (default: now)'),
    ledgerOption(),
    new Option('--no-ledger', 'ask the server for everything, and keep nothing'),
  ];
  for (const option of options) command.addOption(option.helpGroup('Counting options:'));
  return addServerOptions(command);
}

/** Connects, pins the instant, opens the ledger, and shows progress while the work lasts. */
export async function withContext<T>(
  project: Project,
  options: MeasureOptions,
  io: Io,
  work: (context: Context) => Promise<T>,
): Promise<T> {
  const now = io.now();
  const asked = options.at === undefined ? now : instantOf(options.at, now);
  const connections = await openConnections(options, project.config, io);
  const sourceOf: Context['sourceOf'] = ({ datasource }) => connections.sourceOf(datasource);
  // A mistake in one datasource is a usage error, to be found before any query is sent.
  project.slos.forEach(sourceOf);

  const progress = startProgress(io, !options.verbose && !('watch' in options));
  const warn = (message: string): void => {
    progress.clear();
    warner(io)(message);
  };
  try {
    const folder = ledgerFolder(options, io);
    const ledger = folder === undefined ? undefined : openLedger(folder, warn);
    return await work({
      at: asked - connections.delay,
      now,
      sourceOf,
      ledger,
      onProgress: progress.update,
    });
  } finally {
    progress.stop();
  }
}

function instantOf(text: string, now: number): number {
  const instant = parseInstant(text, now);
  if (instant !== undefined) return instant;
  throw new UsageError(
    `--at "${text}" is not a time. Write it like 2026-06-15T12:00:00Z, 1781524800 or "2h ago".`,
  );
}
