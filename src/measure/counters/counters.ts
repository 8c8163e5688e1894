/**
 * Counts counter selectors exactly. The server sums each process's series at every boundary, and
 * raw samples are read only for the hours in which those sums do not tell the events:
 *
 *   plan.ts ▸ sums.ts ▸ irregular.ts, audit.ts ▸ raw.ts ▸ count.ts ▸ page-count.ts
 */
import pLimit, { type LimitFunction } from 'p-limit';
import { chunks, groupBy } from '../../model/collections';
import { hasLabels, labelsKey } from '../../model/labels';
import { floorTo, HOUR, type Span } from '../../model/time';
import { QueryError } from '../../prometheus/api';
import type { Count } from '../count';
import { isTooExpensive, type QueryRunner } from '../query-runner';
import type { Source } from '../request';
import { audit, readAuditedSums } from './audit';
import {
  explainMissingBucket,
  type MissingBucket,
  missingInSamples,
  missingInSums,
} from './buckets';
import { fetchGaps, fetchLastSeen, type LastSeen, targetSetsOf } from './coverage';
import {
  markAppearances,
  markFalls,
  markPushes,
  MEMORY,
  type Process,
  processesOf,
  spikesOf,
  splitAtRestarts,
} from './irregular';
import { fetchKeptCounting, fetchOutages } from './outages';
import {
  addGap,
  addRaw,
  addSums,
  createPageCount,
  finishPageCount,
  type PageCount,
} from './page-count';
import {
  AUDITED_SERIES_DAYS,
  type CounterRequest,
  groupIntoScans,
  LEAD_IN,
  learnLetterCase,
  type Page,
  planPages,
  planScan,
  type Scan,
  spanOfScan,
} from './plan';
import { countIrregularHours } from './raw';
import { lastValue, openPage, type PageData, readSums } from './sums';

/** A request's count of each page. After a failure, these are the pages that were finished. */
export interface Counted {
  readonly counts: readonly Count[];
  readonly error?: unknown;
}

export type CountCounters = (requests: readonly CounterRequest[]) => Promise<Counted[]>;

export interface CounterOptions {
  readonly runnerFor: (source: Source) => QueryRunner;
  readonly signal?: AbortSignal;
  /** A scan of up to this many series times days is audited throughout. */
  readonly auditedSeriesDays?: number;
}

interface CountedPage {
  readonly page: Page;
  readonly counts: ReadonlyMap<CounterRequest, Count>;
  /** Series fall or end although their process goes on, so no page may go without an audit. */
  readonly needsAudits: boolean;
}

/** Enough to keep a server busy, and few enough to bound memory. */
const PAGES_AT_ONCE = 6;

export function createCounter(options: CounterOptions): CountCounters {
  const { runnerFor, signal, auditedSeriesDays = AUDITED_SERIES_DAYS } = options;
  const limit = pLimit(PAGES_AT_ONCE);
  const retentionStarts = new Map<Source, Promise<number>>();

  async function countScan(
    requests: readonly CounterRequest[],
  ): Promise<(readonly [CounterRequest, Counted])[]> {
    const [{ source }] = requests as [CounterRequest];
    const [runner, retention] = [runnerFor(source), retentionStarts.get(source)];
    const pages: CountedPage[] = [];
    const resultsWith = (error?: unknown): (readonly [CounterRequest, Counted])[] =>
      requests.map((request) => [
        request,
        { counts: pages.flatMap(({ counts }) => counts.get(request) ?? []), error },
      ]);
    try {
      const scan = await planScan(requests, {
        runner,
        signal,
        retentionStart: (await retention) ?? -Infinity,
      });
      await countPages(scan, await planPages(scan, auditedSeriesDays), limit, pages);
      return resultsWith();
    } catch (error) {
      if (error instanceof QueryError && error.kind === 'outside_retention' && !retention) {
        if (!retentionStarts.has(source))
          retentionStarts.set(source, fetchRetentionStart(runner, requests));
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
    return requests.map((request) => results.get(request) as Counted);
  };
}

/** VictoriaMetrics can be set to refuse any range that begins before its retention. This finds where. */
async function fetchRetentionStart(
  runner: QueryRunner,
  requests: readonly CounterRequest[],
): Promise<number> {
  const selectors = requests.flatMap(({ indicator }) =>
    indicator.total.map(({ selector }) => selector),
  );
  let [refused, allowed] = [spanOfScan({ requests }).start - MEMORY - LEAD_IN, runner.at - HOUR];
  while (allowed - refused > HOUR) {
    const start = Math.floor((refused + allowed) / 2);
    const span = { start, end: start + 1 };
    try {
      await runner.fetchEach(
        selectors.slice(0, 1).map((selector) => ({
          selector,
          span,
          expression: (range) => `count(${lastValue(range)})`,
        })),
      );
      allowed = start;
    } catch (error) {
      if (!(error instanceof QueryError && error.kind === 'outside_retention')) throw error;
      refused = start;
    }
  }
  return allowed + HOUR;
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
        if (!isTooExpensive(error) || middle === page.start) throw error;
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
  if (scan.requests[0]?.audit === 'never' || !done.some(({ needsAudits }) => needsAudits)) return;
  const unaudited = done
    .filter(({ page }) => !page.isAudited)
    .map(({ page }) => ({ ...page, isAudited: true }));
  done.splice(0, done.length, ...done.filter(({ page }) => page.isAudited));
  await countAll(unaudited);
}

/**
 * A page needs nothing from its neighbours. That lets pages run side by side, and makes an hour's
 * count the same whether it is part of a month or the only hour that the ledger lacks.
 */
async function countPage(scan: Scan, planned: Page): Promise<CountedPage> {
  const { ignoresCase = false, requests } = scan;
  const mayAudit = requests[0]?.audit !== 'never';
  const data = await openPage(scan, planned);
  let isAudited = planned.isAudited || (mayAudit && data.index.startSeries.length === 0);
  await (isAudited ? readAuditedSums(data) : readSums(data));
  await learnLetterCase(scan, [...data.sums.values()], data.span);
  if (scan.ignoresCase && !ignoresCase) return countPage(scan, planned);

  const processes = processesOf(data);
  // Only a start time can show the restarts that a sum hides.
  if (!isAudited && mayAudit && processes.some(({ start }) => !start)) {
    await readAuditedSums(data);
    isAudited = true;
  }
  const [first] = requests as [CounterRequest];
  const findsGaps = !first.countsOnly && first.groupBy !== 'series';
  const [needsAudits, gaps] = await Promise.all([
    markIrregularHours(data, processes, isAudited),
    findsGaps ? fetchAllGaps(data, processes) : undefined,
  ]);
  const hasSpike = (process: Process): boolean => spikesOf(data, process).size > 0;
  if (!isAudited && mayAudit && !needsAudits && processes.some(hasSpike)) {
    return countPage(scan, { ...planned, isAudited: true });
  }

  const byRequest = groupBy(processes, ({ request }) => request);
  const counts = new Map(
    requests.map((request) => [
      request,
      createPageCount(data, request, byRequest.get(request) ?? []),
    ]),
  );
  await addEvents(data, counts);
  if (gaps) await addGaps(data, counts, gaps);
  return {
    page: { ...planned, isAudited },
    counts: new Map([...counts].map(([request, count]) => [request, finishPageCount(data, count)])),
    needsAudits,
  };
}

/** Returns whether a series fell or ended although its process's start time did not change. */
async function markIrregularHours(
  data: PageData,
  processes: readonly Process[],
  isAudited: boolean,
): Promise<boolean> {
  await splitAtRestarts(data, processes);
  const falling = processes.filter((process) => markFalls(data, process) && process.start);
  processes.forEach(markPushes);
  await markAppearances(data, processes);
  return (isAudited && (await audit(data, processes))) || falling.length > 0;
}

async function addEvents(
  data: PageData,
  counts: ReadonlyMap<CounterRequest, PageCount>,
): Promise<void> {
  const processes = [...counts.values()].flatMap((count) => count.processes);
  const missing: MissingBucket[] = processes.flatMap(
    (process) => missingInSums(data, process) ?? [],
  );
  if (missing.length === 0) {
    for (const count of counts.values()) addSums(data, count);
    await countIrregularHours(data, processes, (range, counted) => {
      const counters = counted.map(({ counter }) => counter);
      missing.push(...[missingInSamples(range.process, counters, range) ?? []].flat());
      addRaw(data, counts.get(range.process.request) as PageCount, range, counted);
    });
  }
  if (missing[0]) throw await explainMissingBucket(data, missing[0]);
}

interface FoundGaps {
  readonly gaps: readonly (Span & Parameters<typeof addGap>[1] & { request: CounterRequest })[];
  readonly lastSeen: LastSeen;
}

async function fetchAllGaps(data: PageData, processes: readonly Process[]): Promise<FoundGaps> {
  const isNewest = data.page.end === spanOfScan(data.scan).end && processes.length > 0;
  const newest = isNewest ? fetchLastSeen(data, processes) : Promise.resolve<LastSeen>(new Map());
  const [empty, outages, lastSeen] = await Promise.all([
    fetchGaps(data, targetSetsOf(processes), newest),
    fetchOutages(data),
    newest,
  ]);
  const gaps = [
    ...[...empty].flatMap(([{ request, labels }, spans]) =>
      spans.map((span) => ({ ...span, request, labels, cause: 'no_samples' as const })),
    ),
    ...outages.map((outage) => ({ ...outage, cause: 'targets_down' as const })),
  ];
  return { gaps: gaps.map((gap) => ({ ...gap, keptCounting: false })), lastSeen };
}

async function addGaps(
  data: PageData,
  counts: ReadonlyMap<CounterRequest, PageCount>,
  { gaps, lastSeen }: FoundGaps,
): Promise<void> {
  const withProcesses = gaps.map((gap) => {
    const count = counts.get(gap.request) as PageCount;
    const isOwn = ({ weights }: Process): boolean =>
      [...weights.values()].some(({ group }) => hasLabels(group, gap.labels));
    return { ...gap, count, processes: count.processes.filter(isOwn) };
  });
  const kept = await fetchKeptCounting(data, withProcesses);
  withProcesses.forEach(({ count, ...gap }, i) =>
    addGap(count, { ...gap, keptCounting: kept[i] ?? false }, (group) =>
      hasLabels(group, gap.labels),
    ),
  );
  for (const [request, groups] of lastSeen) {
    for (const row of counts.get(request)?.builder.rows.values() ?? []) {
      const time = groups.get(labelsKey(row.group))?.time;
      if (time !== undefined) row.lastSeen = Math.ceil(time);
    }
  }
}
