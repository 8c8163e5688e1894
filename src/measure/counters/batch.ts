import pLimit from 'p-limit';
import { chunks, groupBy, unique } from '../../model/collections';
import type { Selector } from '../../model/indicator';
import { sortedBoundaries, spanOf, type Timeline } from '../../model/timeline';
import { QueryError } from '../../prometheus/api';
import type { QueryRunner } from '../query-runner';
import type { Request } from '../request';
import type { Source } from '../source';
import { finish } from '../timeline-builder';
import { requireBuckets } from './buckets';
import { readPage } from './page';
import { type Page, pagesOf } from './pages';
import { fewestSelectors } from './selectors';
import { bookkeeper, type CounterSums, createSheet } from './sheet';

export type CountCounters = (request: Request<CounterSums>) => Promise<Timeline>;

interface Job {
  readonly request: Request<CounterSums>;
  readonly resolve: (timeline: Timeline) => void;
  readonly reject: (error: unknown) => void;
}

/** Sorting series among requests grows with the square of a batch. */
const LARGEST_BATCH = 100;

/** Enough to keep a server busy, and few enough to bound memory. */
const PAGES_AT_ONCE = 8;

/** Counts exactly. Requests made together that share their metrics and span share their queries. */
export function counterPlanner(runnerFor: (source: Source) => QueryRunner): CountCounters {
  const limit = pLimit(PAGES_AT_ONCE);
  let waiting: Job[] = [];

  async function count(jobs: readonly Job[], runner: QueryRunner): Promise<void> {
    const sheets = jobs.map(({ request }) => createSheet(request));
    const subject = {
      runner,
      selectors: fewestSelectors(jobs.flatMap(({ request }) => selectorsOf(request))),
      witnesses: jobs.flatMap(({ request }) => request.witnesses ?? []),
    };
    const needs = jobs.flatMap(({ request }) => request.indicator.buckets ?? []);
    const book = bookkeeper(sheets);
    let failed = false;
    const countPage = async (page: Page): Promise<void> => {
      if (failed) return;
      const [counted, span] = [await readPage(subject, page), spanOf(page.boundaries)];
      await requireBuckets(runner, needs, counted, span);
      for (const growth of counted) book(growth, span);
    };
    const pages = await pagesOf(
      subject,
      sortedBoundaries(jobs.flatMap(({ request }) => request.boundaries)),
    );
    await limit.map(pages, countPage).finally(() => (failed = true));
    sheets.forEach(({ builder }, i) => {
      builder.notes.push(...runner.doubts());
      jobs[i]?.resolve(finish(builder, 'events'));
    });
  }

  /** When a shared scan fails, halves are tried apart: one SLO's failure must not hide another. */
  function start(jobs: readonly Job[]): void {
    const [first] = jobs;
    if (first === undefined) return;
    count(jobs, runnerFor(first.request.source)).catch((error: unknown) => {
      if (jobs.length === 1 || affectsAll(error)) jobs.forEach((job) => job.reject(error));
      else chunks(jobs, Math.ceil(jobs.length / 2)).forEach(start);
    });
  }

  function flush(): void {
    const batches = batchesOf(waiting);
    waiting = [];
    batches.forEach(start);
  }

  return (request) =>
    new Promise((resolve, reject) => {
      if (waiting.push({ request, resolve, reject }) === 1) setImmediate(flush);
    });
}

function batchesOf(jobs: readonly Job[]): Job[][] {
  const shared = ({ request }: Job): string => {
    const own = request.indicator.total.filter(({ extra }) => !extra);
    const metrics = unique(own.map(({ selector }) => selector.metric)).sort();
    return JSON.stringify([metrics, spanOf(request.boundaries)]);
  };
  return [...groupBy(jobs, ({ request }) => request.source).values()]
    .flatMap((ofSource) => [...groupBy(ofSource, shared).values()])
    .flatMap((alike) => chunks(alike, LARGEST_BATCH));
}

function selectorsOf({ indicator }: Request<CounterSums>): Selector[] {
  return [...indicator.total, ...indicator.bad].map(({ selector }) => selector);
}

function affectsAll(error: unknown): boolean {
  return error instanceof QueryError && ['unreachable', 'deadline'].includes(error.kind);
}
