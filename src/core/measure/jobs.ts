/** Joins a request to its server and to the ledger, as a job for `history/confirm.ts`. */
import type { Job } from '../history/confirm';
import type { Fingerprints } from '../history/hours';
import { candidatesFor } from '../history/migrate';
import type { CountStretch } from '../history/stretches';
import type { Ledger } from '../history/types';
import { entryOf } from '../model/collections';
import { floorTo, HOUR } from '../model/time';
import { spanOf } from '../model/timeline';
import { QueryError } from '../prometheus/api';
import { queriesOf, selectorsOf } from '../promql/liveness';
import { boundariesIn } from './assemble';
import { widestOf } from './counters/selectors';
import { type FetchFingerprints, fingerprintFetcher, type FingerprintQuery } from './fingerprints';
import { ledgerKey } from './ledger-key';
import type { Method, Tools } from './methods';
import type { Request, Source } from './request';
import { type FetchSnapshot, snapshotFetcher } from './snapshots';

export interface JobOptions {
  /** The instant of the run. No boundary lies after it. */
  readonly at: number;
  /** The clock. */
  readonly now: number;
  readonly ledger?: Ledger;
  /** Counts the stored hours again, though the server confirms them. */
  readonly recount?: boolean;
  /** For a process that evaluates every minute: with this, it reads the whole period once an hour. */
  readonly fingerprintCache?: FingerprintCache;
}

/** By the hour of the clock in which they were fetched, and then by request. */
export type FingerprintCache = Map<number, Map<string, Fingerprints>>;

/** `written` is the request before its PromQL was reduced. */
type JobOf = (request: Request, written: Request, method: Method) => Job;

/** Prometheus holds about two hours for a remote write that is down, and sends them late. */
const SETTLING_TIME = 3 * HOUR;

export function createJobs(options: JobOptions, tools: Tools): JobOf {
  const { at, now, ledger, recount = false, fingerprintCache } = options;
  const cache = fingerprintCache && ofThisHour(fingerprintCache, now);
  const fetchers = new Map<Source, [FetchFingerprints, FetchSnapshot]>();

  return (request, written, method) => {
    const { source, boundaries, owner } = request;
    const [fetchFingerprints, fetchSnapshot] = entryOf(fetchers, source, () => {
      const runner = tools.runnerFor(source);
      return [fingerprintFetcher(runner), snapshotFetcher(runner)];
    });
    const query = fingerprintQuery(request, method);
    const job: Job = {
      boundaries,
      isExact: method.isExact,
      recount,
      settledUntil: Math.min(at, now) - SETTLING_TIME,
      count: stretchCounter(request, method, tools),
      own: [],
      elsewhere: () => [],
      fetchFingerprints: async () => new Map(),
      fetchSnapshot: (hour) => fetchSnapshot(query.selectors, hour),
    };
    const key = ledgerKey(request);
    const hasSettledHour = floorTo(spanOf(boundaries).start, HOUR) + HOUR <= now - SETTLING_TIME;
    if (ledger === undefined || key === undefined || !hasSettledHour) return job;

    const own = candidatesFor(ledger, key, ledgerKey(written)?.counts ?? key.counts);
    const name = JSON.stringify([key, query]);
    const cached = cache?.get(name);
    const fetchAnew = async (): Promise<Fingerprints> =>
      query.selectors.length === 0
        ? new Map()
        : fetchFingerprints({ ...query, stored: own[0]?.entry.contents.counted }).catch(
            noneIfAggregated,
          );
    return {
      ...job,
      own,
      elsewhere: () => ledger.entriesElsewhere(key).map((entry) => ({ entry })),
      fetchFingerprints: async () => cached ?? fetchAnew(),
      // Fingerprints from minutes ago may be another server's, so nothing is stored with them.
      write: cached
        ? undefined
        : (history, entry): void => ledger.write({ ...history, key, usedBy: [owner] }, entry),
      onConfirmed: (fingerprints) => cache?.set(name, fingerprints),
    };
  };
}

function ofThisHour(cache: FingerprintCache, now: number): Map<string, Fingerprints> {
  const hour = floorTo(now, HOUR);
  if (!cache.has(hour)) cache.clear();
  return entryOf(cache, hour, () => new Map());
}

/** For each full hour of the request, and the hour before. Without selectors, every hour is counted. */
function fingerprintQuery(request: Request, method: Method): FingerprintQuery {
  const { indicator, boundaries, countsOnly } = request;
  const { start, end } = spanOf(boundaries);
  const span = { start: floorTo(start, HOUR) - HOUR, end: floorTo(end, HOUR) };
  const queries = queriesOf(indicator).join();
  // The samples of series that differ only in their name cannot be counted in one query.
  const selectors = queries.includes('__name__') ? [] : widestOf(selectorsOf(indicator));
  if (method.readsCounters)
    return { selectors, span, also: countsOnly ? undefined : 'targetSamples' };
  const readsGauges = !/rate\(|increase\(|histogram_/.test(queries);
  return { selectors, span, also: readsGauges ? 'sum' : undefined };
}

/** A metric that the server stores only as a sum has no samples to confirm by, so it is always counted. */
function noneIfAggregated(error: unknown): Fingerprints {
  if (error instanceof QueryError && error.kind === 'aggregated') return new Map();
  throw error;
}

function stretchCounter(request: Request, method: Method, tools: Tools): CountStretch {
  return ({ dividesOnly, ...span }) => {
    const boundaries = boundariesIn(span, request.boundaries);
    if (method.counterRequest) {
      const shortcuts = dividesOnly && { dividesOnly, countsOnly: true };
      return tools.countCounters({ ...method.counterRequest, boundaries, ...shortcuts });
    }
    return method.count(boundaries).then(
      (count) => ({ counts: [count] }),
      (error: unknown) => ({ counts: [], error }),
    );
  };
}
