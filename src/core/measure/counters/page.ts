/**
 * Counts one page of a scan. A scan is the requests that share their queries, and a page is a few
 * days of it: see `plan.ts` and `page-plan.ts`.
 *
 * 1. `sums.ts` has the server sum each process's series at every boundary.
 * 2. `irregular.ts` and `audit.ts` find the hours in which those sums do not tell the events.
 * 3. `raw.ts` reads the samples of those hours, and `count.ts` counts them.
 * 4. `coverage.ts` and `outages/` find the times without data, and `ends.ts` the ended processes.
 * 5. `page-count.ts` adds it all up for each request.
 */
import { groupBy } from '../../model/collections';
import { addPageGaps, fetchPageGaps } from '../outages/page';
import type { Count } from '../request';
import { audit, readAuditedSums } from './audit';
import {
  explainMissingBucket,
  type MissingBucket,
  missingInSamples,
  missingInSums,
} from './buckets';
import { fetchEnds } from './ends';
import {
  markAppearances,
  markFalls,
  markJumps,
  markPushes,
  spikesOf,
  splitAtRestarts,
} from './irregular';
import { learnLetterCase } from './letter-case';
import {
  addRaw,
  addSums,
  createPageCount,
  finishPageCount,
  markUnaudited,
  type PageCount,
} from './page-count';
import { checkPageSize, type Page } from './page-plan';
import { type CounterRequest, type Scan } from './plan';
import { type Process, processesOf } from './process';
import { countIrregularHours } from './raw';
import { openPage, type PageData, readSums } from './sums';

export interface CountedPage {
  readonly page: Page;
  readonly counts: ReadonlyMap<CounterRequest, Count>;
  /** Series fall or end although their process goes on, so no page may go without an audit. */
  readonly needsAudits: boolean;
}

/**
 * A page needs nothing from its neighbours. That lets pages run side by side, and makes an hour's
 * count the same whether it is part of a month or the only hour that the ledger lacks.
 */
export async function countPage(scan: Scan, planned: Page): Promise<CountedPage> {
  const { ignoresCase = false, requests } = scan;
  const mayAudit = requests[0]?.audit !== 'never';
  const data = await openPage(scan, planned);
  // Most processes have at least two sums, of good and of bad events.
  checkPageSize(planned, 2 * data.index.startSeries.length);
  let isAudited = planned.isAudited || (mayAudit && data.index.startSeries.length === 0);
  await (isAudited ? readAuditedSums(data) : readSums(data));
  await learnLetterCase(scan, [...data.sums.values()], data.span);
  if (scan.ignoresCase && !ignoresCase) return countPage(scan, planned);

  const processes = processesOf(data);
  // A sum can hide a restart. For a process without a start time, only the audit finds it.
  if (!isAudited && mayAudit && processes.some(({ start }) => !start)) {
    await readAuditedSums(data);
    isAudited = true;
  }
  const findsGaps = requests.some(({ countsOnly, groupBy }) => !countsOnly && groupBy !== 'series');
  const [needsAudits, gaps, ends] = await Promise.all([
    markIrregularHours(data, processes, isAudited),
    findsGaps ? fetchPageGaps(data, processes) : undefined,
    fetchEnds(data, processes),
  ]);
  // A spike in a sum may be old counts under new labels, which only the audit can tell.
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
  if (gaps) await addPageGaps(data, counts, gaps);
  for (const { request, end } of ends) counts.get(request)?.findings.push(end);
  if (!isAudited && mayAudit) for (const count of counts.values()) markUnaudited(planned, count);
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
  for (const process of processes) markJumps(data, process);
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
      const bucket = missingInSamples(range.process, counters, range);
      if (bucket) missing.push(bucket);
      addRaw(data, counts.get(range.process.request) as PageCount, range, counted);
    });
  }
  if (missing[0]) throw await explainMissingBucket(data, missing[0]);
}
