/**
 * Counts one page of a scan. A scan is the requests that share their queries, and a page is a few
 * days of it: see `plan.ts` and `page-plan.ts`.
 *
 * 1. `sums.ts` has the server sum each process's series at every boundary.
 * 2. `restarts.ts`, `irregular.ts` and `audit.ts` find the hours in which those sums do not tell the events.
 * 3. `raw.ts` reads the samples of those hours, and `count.ts` counts them.
 * 4. `outages/page.ts` finds the times without data.
 * 5. `page-count.ts` adds it all up for each request.
 */
import { groupBy } from '../../model/collections';
import type { Count } from '../../model/history';
import type { Span } from '../../model/time';
import { addPageGaps, fetchPageGaps } from '../outages/page';
import { audit, readAuditedSums } from './audit';
import {
  explainMissingBucket,
  type MissingBucket,
  missingInSamples,
  missingInSums,
} from './buckets';
import { markAppearances, markFalls, markJumps, markPushes } from './irregular';
import { learnLetterCase } from './letter-case';
import { addRaw, addSums, createPageCount, finishPageCount, type PageCount } from './page-count';
import { checkPageSize } from './page-plan';
import type { CounterRequest, Scan } from './plan';
import { type Process, processesOf } from './process';
import { countIrregularHours } from './raw';
import { splitAtRestarts } from './restarts';
import { openPage, type PageData, readSums } from './sums';

/**
 * A page needs nothing from its neighbours. That lets pages run side by side, and makes an hour's
 * count the same whether it is part of a month or the only hour that the ledger lacks.
 */
export async function countPage(scan: Scan, page: Span): Promise<Map<CounterRequest, Count>> {
  const { ignoresCase = false, requests } = scan;
  const isAudited = !requests[0]?.dividesOnly;
  const data = await openPage(scan, page);
  // Most processes have at least two sums, of good and of bad events.
  checkPageSize(page, 2 * data.index.startSeries.length);
  await (isAudited ? readAuditedSums(data) : readSums(data));
  await learnLetterCase(scan, [...data.sums.values()], data.span);
  if (scan.ignoresCase && !ignoresCase) return countPage(scan, page);

  const processes = processesOf(data);
  const findsGaps = requests.some(({ countsOnly, groupBy }) => !countsOnly && groupBy !== 'series');
  const [gaps] = await Promise.all([
    findsGaps ? fetchPageGaps(data, processes) : undefined,
    markIrregularHours(data, processes, isAudited),
  ]);

  const byRequest = groupBy(processes, ({ request }) => request);
  const counts = new Map(
    requests.map((request) => [
      request,
      createPageCount(data, request, byRequest.get(request) ?? []),
    ]),
  );
  await addEvents(data, counts);
  if (gaps) await addPageGaps(data, counts, gaps);
  return new Map([...counts].map(([request, count]) => [request, finishPageCount(data, count)]));
}

async function markIrregularHours(
  data: PageData,
  processes: readonly Process[],
  isAudited: boolean,
): Promise<void> {
  await splitAtRestarts(data, processes);
  for (const process of processes) markFalls(data, process);
  processes.forEach(markPushes);
  for (const process of processes) markJumps(data, process);
  await markAppearances(data, processes);
  if (isAudited) await audit(data, processes);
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
