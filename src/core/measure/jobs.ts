/** Joins a request to its server and to the ledger, as a job for `history/confirm.ts`. */
import type { Job } from '../history/confirm';
import type { Fingerprints } from '../history/hours';
import type { Ledger } from '../history/ledger';
import { adoptOldKeys } from '../history/migrate';
import type { CountStretch } from '../history/stretches';
import { entryOf } from '../model/collections';
import { floorTo, HOUR } from '../model/time';
import { spanOf } from '../model/timeline';
import { boundariesIn } from './assemble';
import { createFingerprinter, type Fingerprinter } from './fingerprints';
import { ledgerKey } from './ledger-key';
import type { Method, Tools } from './methods';
import type { Request, Source } from './request';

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

/** The fingerprints of one hour of the clock, by request. */
export type FingerprintCache = Map<number, Map<string, Fingerprints>>;

/** Prometheus holds about two hours for a remote write that is down, and sends them late. */
const SETTLING_TIME = 3 * HOUR;

/** `written` is the request before its PromQL was reduced. */
type JobOf = (request: Request, written: Request, method: Method) => Job;

export function createJobs(options: JobOptions, tools: Tools): JobOf {
  const { at, now, ledger, recount = false, fingerprintCache = new Map() } = options;
  const settledUntil = Math.min(at, now) - SETTLING_TIME;
  const fingerprinters = new Map<Source, Fingerprinter>();
  const thisHour = floorTo(now, HOUR);
  for (const hour of fingerprintCache.keys()) if (hour !== thisHour) fingerprintCache.delete(hour);
  const recent = entryOf(fingerprintCache, thisHour, () => new Map<string, Fingerprints>());

  return (request, written, method) => {
    const { source, boundaries, owner, countsOnly } = request;
    const { start, end } = spanOf(boundaries);
    const { fetchFingerprints, fetchSnapshot } = entryOf(fingerprinters, source, () =>
      createFingerprinter(source, tools.runnerFor),
    );
    const job: Job = {
      boundaries,
      isExact: method.isExact,
      recount,
      settledUntil,
      count: stretchCounter(request, method, tools),
      own: [],
      elsewhere: () => [],
      fetchFingerprints: async () => new Map(),
      fetchSnapshot: (hour) => fetchSnapshot(request, hour),
    };
    const key = ledgerKey(request);
    const isTooRecent = floorTo(start, HOUR) + HOUR > now - SETTLING_TIME;
    if (ledger === undefined || key === undefined || isTooRecent) return job;

    const toConvert = adoptOldKeys(ledger, key, ledgerKey(written)?.counts ?? key.counts);
    const name = JSON.stringify([key, floorTo(start, HOUR), floorTo(end, HOUR), countsOnly]);
    const known = options.fingerprintCache && recent.get(name);
    let fetched: Fingerprints | undefined;
    return {
      ...job,
      own: [...ledger.entries(key).map((entry) => ({ entry })), ...toConvert],
      elsewhere: () => ledger.entriesElsewhere(key).map((entry) => ({ entry })),
      fetchFingerprints: async () => known ?? (fetched = await fetchFingerprints(request, method)),
      // Fingerprints from minutes ago may be another server's, so nothing is stored with them.
      write: known
        ? undefined
        : (history, entry): void => ledger.write({ ...history, key, usedBy: [owner] }, entry),
      onConfirmed: () => options.fingerprintCache && fetched && recent.set(name, fetched),
    };
  };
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
