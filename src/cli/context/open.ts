import { openLedger } from '../../ledger/open';
import type { Context } from '../../app/context';
import { type Io, warn } from '../io';
import { ledgerFolder } from '../ledger/folder';
import { startProgress } from '../print/progress';
import type { Project } from '../project/load';
import type { MeasureOptions } from './options';
import { openConnections } from './sources';
import { atOf } from './times';

/** Connects, pins the instant, opens the ledger, and shows progress while the work lasts. */
export async function withContext<T>(
  project: Project,
  options: MeasureOptions,
  io: Io,
  work: (context: Context) => Promise<T>,
): Promise<T> {
  const now = io.now();
  const asked = atOf(options, now);
  const connections = await openConnections(options, project.config, io);
  const sourceOf: Context['sourceOf'] = ({ datasource }) => connections.sourceOf(datasource);
  // A mistake in one datasource is a usage error, to be found before any query is sent.
  project.slos.forEach(sourceOf);

  const progress = startProgress(io, !options.verbose && !('watch' in options));
  const onWarning = (message: string): void => {
    progress.clear();
    warn(io, message);
  };
  try {
    const folder = ledgerFolder(options, io);
    const ledger = folder === undefined ? undefined : openLedger(folder, onWarning);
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
