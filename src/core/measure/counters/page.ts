/**
 * Counts one page of a scan. A scan is the requests that share their queries, and a page is a few
 * days of it: see `plan.ts` and `page-plan.ts`.
 *
 * 1. `sums.ts` has the server sum each process's series at every boundary.
 * 2. `irregular.ts` and `audit.ts` find the hours in which those sums do not tell the events.
 * 3. `raw.ts` reads the samples of those hours, and `count.ts` counts them.
 * 4. `coverage.ts` and `outages.ts` find the times without data, and `ends.ts` the ended processes.
 * 5. `page-count.ts` adds it all up for each request.
 */
import { groupBy } from '../../model/collections';
import type { GapFinding } from '../../model/history';
import { hasLabels, labelsKey } from '../../model/labels';
import type { Span } from '../../model/time';
import type { Count } from '../request';
import { audit, readAuditedSums } from './audit';
import {
  explainMissingBucket,
  type MissingBucket,
  missingInSamples,
  missingInSums,
} from './buckets';
import { fetchGaps, fetchLastSeen, type LastSeen, targetSetsOf } from './coverage';
import { fetchEnds } from './ends';
import { markAppearances, markFalls, markPushes, spikesOf, splitAtRestarts } from './irregular';
import { learnLetterCase } from './letter-case';
import { fetchKeptCounting, fetchOutages } from './outages';
import {
  addGap,
  addRaw,
  addSums,
  createPageCount,
  finishPageCount,
  markUnaudited,
  type PageCount,
} from './page-count';
import { checkPageSize, type Page } from './page-plan';
import { type CounterRequest, type Scan, spanOfScan } from './plan';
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
    findsGaps ? fetchAllGaps(data, processes) : undefined,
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
  if (gaps) await addGaps(data, counts, gaps);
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

interface RequestGap extends Span, Pick<GapFinding, 'labels' | 'cause'> {
  readonly request: CounterRequest;
}

interface FoundGaps {
  readonly gaps: readonly RequestGap[];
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
  return { gaps, lastSeen };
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
    addGap(count, { ...gap, keptCounting: kept[i] ?? false }),
  );
  for (const [request, groups] of lastSeen) {
    for (const row of counts.get(request)?.builder.rows.values() ?? []) {
      const time = groups.get(labelsKey(row.group))?.time;
      if (time !== undefined) row.lastSeen = Math.ceil(time);
    }
  }
}
