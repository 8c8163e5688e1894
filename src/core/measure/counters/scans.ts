/** Counts counter selectors exactly: requests are joined into scans, and each scan is counted in pages. */
import pLimit, { type LimitFunction } from 'p-limit';
import { chunks, groupBy, unique } from '../../model/collections';
import type { Count } from '../../model/history';
import type { Selector } from '../../model/indicator';
import { floorTo, HOUR, type Span } from '../../model/time';
import { QueryError } from '../../prometheus/api';
import { batched } from '../batched';
import { isTooExpensive, type QueryRunner } from '../query-runner';
import type { Source } from '../request';
import { withinRetention } from '../retention';
import { countPage } from './page';
import { LEAD_IN, PageTooLong, planPages } from './page-plan';
import { type CounterRequest, groupIntoScans, planScan, type Scan, spanOfScan } from './plan';
import { LONGEST_ABSENCE } from './process';
import { fetchReplicaLabels } from './replicas';

/** A request's count of each page. After a failure, these are the pages that were finished. */
interface ScanResult {
  readonly counts: readonly Count[];
  readonly error?: unknown;
}

/** Requests that are made at once share their queries. */
export type CountCounters = (request: CounterRequest) => Promise<ScanResult>;

type CountedPage = ReadonlyMap<CounterRequest, Count>;

/** Enough to keep a server busy, and few enough to bound memory. */
const PAGES_AT_ONCE = 6;

export function createScanner(
  runnerFor: (source: Source) => QueryRunner,
  signal?: AbortSignal,
): CountCounters {
  const limit = pLimit(PAGES_AT_ONCE);

  async function countScan(
    requests: readonly CounterRequest[],
  ): Promise<(readonly [CounterRequest, ScanResult])[]> {
    const [{ source, indicator }] = requests as [CounterRequest];
    const runner = runnerFor(source);
    let pages: CountedPage[] = [];
    const resultsWith = (error?: unknown): (readonly [CounterRequest, ScanResult])[] =>
      requests.map((request) => [
        request,
        { counts: pages.flatMap((page) => page.get(request) ?? []), error },
      ]);
    const { start, end } = spanOfScan({ requests });
    const selector = indicator.total[0]?.selector as Selector;
    const reach = { start: start - LONGEST_ABSENCE - LEAD_IN, end };
    try {
      return await withinRetention(runner, selector, reach, async (kept) => {
        const planned = await planScan(requests, { runner, signal, retentionStart: kept.start });
        const replicas = await fetchReplicaLabels(planned);
        const alike = [...groupBy(requests, (request) => replicas.get(request)?.join()).values()];
        if (alike.length > 1) return (await Promise.all(alike.map(countScan))).flat();
        const replicaLabels = unique([...source.replicaLabels, ...[...replicas.values()].flat()]);
        const scan = { ...planned, runner: { ...runner, source: { ...source, replicaLabels } } };
        await countPages(scan, await planPages(scan), limit, (pages = []));
        return resultsWith();
      });
    } catch (error) {
      const affectsAll =
        error instanceof QueryError &&
        ['unreachable', 'unauthorized', 'deadline'].includes(error.kind);
      if (requests.length === 1 || affectsAll || signal?.aborted) return resultsWith(error);
      // One SLO's failure must not hide another's result, so halves are tried apart.
      const halves = chunks(requests, Math.ceil(requests.length / 2));
      return (await Promise.all(halves.map(countScan))).flat();
    }
  }

  return batched(
    ({ source }: CounterRequest) => source,
    async (requests) => {
      const results = new Map((await Promise.all(groupIntoScans(requests).map(countScan))).flat());
      return requests.map((request) => results.get(request) as ScanResult);
    },
  );
}

/** Adds each page to `done` as it is finished, so that a failure does not lose them. */
async function countPages(
  scan: Scan,
  pages: readonly Span[],
  limit: LimitFunction,
  done: CountedPage[],
): Promise<void> {
  let failure: { error: unknown } | undefined;
  let refusedLength = Infinity;

  async function countInHalves(page: Span): Promise<void> {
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

  await limit.map(pages, (page) =>
    countInHalves(page).catch((error: unknown) => (failure ??= { error })),
  );
  if (failure) throw failure.error;
}
