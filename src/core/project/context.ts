import { setMaxListeners } from 'node:events';
import { openLedger } from '../history/ledger';
import type { MeasureOptions } from '../measure/measure';
import type { Source } from '../measure/request';
import { entryOf } from '../model/collections';
import type { Slo } from '../model/slo';
import type { Client } from '../prometheus/client';
import type { AppOptions, EvaluationOptions } from './options';
import { parseAt, parseZone } from './times';

/** An app's options, with all that it knows of the process around it filled in. */
export type Host = AppOptions & Required<Pick<AppOptions, 'cwd' | 'env' | 'now' | 'onWarning'>>;

/** What the queries of one evaluation share. Nothing in it outlives that evaluation. */
export interface Context extends MeasureOptions {
  readonly signal: AbortSignal;
  /** The instant of the run, where `at` has been moved back to the end of an earlier period. */
  readonly runAt?: number;
  /** The zone that the reader wants times in. */
  readonly timezone?: string;
  /** An SLO's server. Without a datasource, the default one. */
  readonly sourceOf: (slo: Pick<Slo, 'datasource'>) => Source;
}

export interface Server {
  readonly client: Client;
  readonly replicaLabels: readonly string[];
}

export interface Servers {
  /** Without a name, the default server. Throws a `UsageError` for one that cannot be set up. */
  readonly serverOf: (datasource?: string) => Server;
  /** Whole seconds to stay behind the clock. */
  readonly delay: number;
}

interface Resources extends Pick<Host, 'now' | 'onWarning'> {
  readonly servers: Servers;
  readonly ledgerFolder?: string;
}

/** `runEvaluation`, with an app's resources. */
export type Evaluate = <T>(
  slos: readonly Slo[],
  options: EvaluationOptions & Pick<MeasureOptions, 'recount' | 'fingerprintCache'>,
  work: (context: Context) => Promise<T>,
) => Promise<T>;

/** Pins the instant, opens the ledger, starts each server's deadline, and ends them after `work`. */
export async function runEvaluation<T>(
  { servers, ledgerFolder, now: readClock, onWarning }: Resources,
  slos: readonly Slo[],
  options: Parameters<Evaluate>[1],
  work: (context: Context) => Promise<T>,
): Promise<T> {
  const now = readClock();
  const timezone = parseZone(options.timezone);
  const at = parseAt(options.at, now, timezone) - servers.delay;
  const ledger = ledgerFolder === undefined ? undefined : openLedger(ledgerFolder, onWarning);

  // The caller's signal may live for weeks, so its one listener goes when the evaluation ends.
  const own = new AbortController();
  const { signal } = own;
  setMaxListeners(0, signal);
  options.signal?.throwIfAborted();
  options.signal?.addEventListener('abort', () => own.abort(options.signal?.reason), { signal });

  const sources = new Map<Server, Source>();
  const sourceOf: Context['sourceOf'] = ({ datasource }) => {
    const server = servers.serverOf(datasource);
    return entryOf(sources, server, () => ({
      prometheus: server.client.beginEvaluation(signal),
      replicaLabels: server.replicaLabels,
    }));
  };
  try {
    // A mistake in one datasource is a usage error, to be found before any query is sent.
    slos.forEach(sourceOf);
    const { onProgress, recount, fingerprintCache } = options;
    const measuring = { ledger, recount, fingerprintCache, onProgress };
    const working = work({ ...measuring, at, now, timezone, signal, sourceOf });
    // Cancelled queries look like a failed server, so whatever came of them is not passed on.
    return await working.finally(() => signal.throwIfAborted());
  } finally {
    own.abort();
  }
}
