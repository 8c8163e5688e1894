/** Counts counter selectors exactly: requests are joined into scans, and each scan is counted in pages. */
import pLimit, { type LimitFunction } from 'p-limit';
import { chunks, entryOf, groupBy, unique } from '../../model/collections';
import { floorTo, HOUR } from '../../model/time';
import { QueryError } from '../../prometheus/api';
import { isTooExpensive, type QueryRunner } from '../query-runner';
import type { Count, Source } from '../request';
import { fetchRetentionStart, isOutsideRetention } from '../retention';
import { type CountedPage, countPage } from './page';
import { AUDITED_SERIES_DAYS, LEAD_IN, type Page, PageTooLong, planPages } from './page-plan';
import { type CounterRequest, groupIntoScans, planScan, type Scan, spanOfScan } from './plan';
import { LONGEST_ABSENCE } from './process';
import { fetchReplicaLabels } from './replicas';

/** A request's count of each page. After a failure, these are the pages that were finished. */
export interface ScanResult {
  readonly counts: readonly Count[];
  readonly error?: unknown;
}

export type CountCounters = (requests: readonly CounterRequest[]) => Promise<ScanResult[]>;

interface ScannerOptions {
  readonly runnerFor: (source: Source) => QueryRunner;
  readonly signal?: AbortSignal;
  readonly hasLedger: boolean;
  /** A scan of up to this many series times days is audited throughout. */
  readonly auditedSeriesDays?: number;
}

/** Enough to keep a server busy, and few enough to bound memory. */
const PAGES_AT_ONCE = 6;

export function createScanner(options: ScannerOptions): CountCounters {
  const { runnerFor, signal, hasLedger, auditedSeriesDays = AUDITED_SERIES_DAYS } = options;
  const limit = pLimit(PAGES_AT_ONCE);
  const retentionStarts = new Map<Source, Promise<number>>();

  async function countScan(
    requests: readonly CounterRequest[],
  ): Promise<(readonly [CounterRequest, ScanResult])[]> {
    const [{ source, indicator }] = requests as [CounterRequest];
    const [runner, retention] = [runnerFor(source), retentionStarts.get(source)];
    const pages: CountedPage[] = [];
    const resultsWith = (error?: unknown): (readonly [CounterRequest, ScanResult])[] =>
      requests.map((request) => [
        request,
        { counts: pages.flatMap(({ counts }) => counts.get(request) ?? []), error },
      ]);
    try {
      const planned = await planScan(requests, {
        runner,
        signal,
        hasLedger,
        retentionStart: (await retention) ?? -Infinity,
      });
      const replicas = await fetchReplicaLabels(planned);
      const alike = [...groupBy(requests, (request) => replicas.get(request)?.join()).values()];
      if (alike.length > 1) return (await Promise.all(alike.map(countScan))).flat();
      const replicaLabels = unique([...source.replicaLabels, ...[...replicas.values()].flat()]);
      const scan = { ...planned, runner: { ...runner, source: { ...source, replicaLabels } } };
      await countPages(scan, await planPages(scan, auditedSeriesDays), limit, pages);
      return resultsWith();
    } catch (error) {
      const selector = indicator.total[0]?.selector;
      if (isOutsideRetention(error) && selector && !retention) {
        const earliest = spanOfScan({ requests }).start - LONGEST_ABSENCE - LEAD_IN;
        entryOf(retentionStarts, source, () => fetchRetentionStart(runner, selector, earliest));
        return countScan(requests);
      }
      const affectsAll =
        error instanceof QueryError &&
        ['unreachable', 'unauthorized', 'deadline'].includes(error.kind);
      if (requests.length === 1 || affectsAll || signal?.aborted) return resultsWith(error);
      // One SLO's failure must not hide another's result, so halves are tried apart.
      return (
        await Promise.all(chunks(requests, Math.ceil(requests.length / 2)).map(countScan))
      ).flat();
    }
  }

  return async (requests) => {
    const results = new Map((await Promise.all(groupIntoScans(requests).map(countScan))).flat());
    return requests.map((request) => results.get(request) as ScanResult);
  };
}

/** Adds each page to `done` as it is finished, so that a failure does not lose them. */
async function countPages(
  scan: Scan,
  planned: readonly Page[],
  limit: LimitFunction,
  done: CountedPage[],
): Promise<void> {
  let failure: { error: unknown } | undefined;
  let refusedLength = Infinity;

  async function countInHalves(page: Page): Promise<void> {
    const length = page.end - page.start;
    const middle = floorTo(page.start + length / 2, HOUR);
    if (failure) return;
    if (length < refusedLength || middle === page.start) {
      try {
        done.push(await countPage(scan, page));
        return;
      } catch (error) {
        const isTooLong = error instanceof PageTooLong || isTooExpensive(error);
        if (!isTooLong || middle === page.start) throw error;
        refusedLength = Math.min(refusedLength, length);
      }
    }
    await countInHalves({ ...page, start: middle });
    await countInHalves({ ...page, end: middle });
  }
  async function countAll(pages: readonly Page[]): Promise<void> {
    await limit.map(pages, (page) =>
      countInHalves(page).catch((error: unknown) => (failure ??= { error })),
    );
    if (failure) throw failure.error;
  }

  await countAll(planned);
  // Where one page shows series that fall or end, those that had no audit are counted again with one.
  if (scan.requests[0]?.audit === 'never' || !done.some(({ needsAudits }) => needsAudits)) return;
  const unaudited = done
    .filter(({ page }) => !page.isAudited)
    .map(({ page }) => ({ ...page, isAudited: true }));
  done.splice(0, done.length, ...done.filter(({ page }) => page.isAudited));
  await countAll(unaudited);
}
