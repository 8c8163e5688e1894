/**
 * The one way to count. Requests are planned into stretches of time that the ledger lacks, those
 * are fetched and counted, and the counts are reconciled with the ledger into a timeline.
 */
import { setImmediate } from 'node:timers/promises';
import type { Ledger } from '../history/ledger';
import { entryOf, groupBy } from '../model/collections';
import { countedSpanOf, type History, NO_HISTORY } from '../model/history';
import type { Note } from '../model/note';
import { HOUR } from '../model/time';
import { spanOf, type Timeline } from '../model/timeline';
import { type Answer, QueryError } from '../prometheus/api';
import { planReduced, withMissingFailuresNoted } from './as-written';
import { timelineOf } from './assemble';
import { calibrated } from './calibrate';
import { countBreakdown } from './counters/breakdown';
import { createScanner } from './counters/scans';
import { newProcessNames } from './late-processes';
import { ledgerKey } from './ledger-key';
import { estimateInstead, methodFor, partsOf, type Tools } from './methods';
import { createQueryRunner, PARTIAL } from './query-runner';
import { compare, type Comparison, onlyNewHours, updateOf } from './reconcile';
import { type Request, type Source, Unmeasurable } from './request';
import { countJobs, type Job } from './rounds';
import { combined } from './timeline-builder';

export interface MeasureOptions {
  /** The instant of the run. No boundary lies after it. */
  readonly at: number;
  /** The clock. */
  readonly now: number;
  readonly ledger?: Ledger;
  /** Asks the server for stored hours too, audits every series, and corrects the ledger. */
  readonly recount?: boolean;
  readonly signal?: AbortSignal;
  readonly onProgress?: (answered: number, asked: number) => void;
  /** See `planPages`. */
  readonly auditedSeriesDays?: number;
}

/** A timeline, or a note on why there is none. */
export type Outcome = Timeline | Note;

export type Measure = (request: Request) => Promise<Outcome>;

/** A request that was made before is not measured again. */
interface Measurer {
  readonly measure: Measure;
  /** Requests that are given together share their queries. */
  readonly measureAll: (requests: readonly Request[]) => Promise<Outcome>[];
}

/** Prometheus holds about two hours for a remote write that is down, and sends them late. */
const SETTLING_TIME = 3 * HOUR;

export function createMeasurer(options: MeasureOptions): Measurer {
  const { at, now, ledger, recount = false } = options;
  const track = progressTracker(options.onProgress);
  const runnerFor: Tools['runnerFor'] = (source) => createQueryRunner(source, { at, track });
  const countCounters = createScanner({ ...options, runnerFor, hasLedger: ledger !== undefined });
  const tools = { runnerFor, countCounters };
  let turn = Promise.resolve();
  const settledUntil = Math.min(at, now) - SETTLING_TIME;

  function openJob(request: Request): Job {
    const key = ledger && ledgerKey(request);
    return {
      request,
      method: methodFor(request, tools),
      stored: key ? ledger.read(key) : NO_HISTORY,
      counts: [],
      asked: [],
      lateProcessHours: [],
      uncheckedNotes: [],
    };
  }

  async function finishJob(job: Job): Promise<Timeline> {
    const { request, method, comparison = compare(job.stored, [], true), failure } = job;
    // Finishing hundreds of jobs in one task would keep signals and a server's visitors waiting.
    await (turn = turn.then(() => setImmediate()));
    const key = ledger && ledgerKey(request);
    const isComplete = !job.counts.some(({ notes }) => notes.some(({ code }) => code === PARTIAL));
    const update = key && isComplete && updateFor(job, comparison, settledUntil);
    if (update) ledger.write(key, update, request.owner);
    const isAggregated =
      failure?.error instanceof QueryError && failure.error.kind === 'aggregated';
    if (isAggregated && method.counterRequest) return estimateInstead(request, tools);
    if (failure) throw failure.error;

    const timeline = timelineOf(request, method.unit, comparison, job.uncheckedNotes);
    if (!method.isCalibrated) return timeline;
    const { start, end } = spanOf(request.boundaries);
    // The query cannot be run as written over a window with hours that the server has lost.
    const lastLost = [...comparison.choices].findLast(([, choice]) => choice === 'lost')?.[0];
    const starts = (request.windowStarts ?? [start]).filter(
      (time) => time >= ((lastLost ?? -1) + 1) * HOUR,
    );
    return calibrated(timeline, starts, request.groupBy, (time) => method.count([time, end]));
  }

  function measureTogether(written: readonly Request[]): Promise<Timeline>[] {
    const plans = written.map((request) => planReduced(request, ledger));
    const jobs = plans.map(({ request }) => partsOf(request).map(openJob));
    // Counters of one server are counted together. Every other job goes by itself.
    const batches = groupBy(jobs.flat(), (job): Source | Job =>
      job.method.counterRequest ? job.request.source : job,
    );
    const counting = new Map<Job, Promise<void>>();
    for (const batch of batches.values()) {
      const done = countJobs(batch, tools, recount);
      for (const job of batch) counting.set(job, done);
    }
    return plans.map(async ({ request, finish }, i) => {
      const parts = (jobs[i] ?? []).map((job) =>
        (counting.get(job) as Promise<void>).then(() => finishJob(job)),
      );
      const timelines = await Promise.all(parts);
      const whole = timelines.reduce((a, b) => combined(a, b, request.groupBy));
      return finish(withMissingFailuresNoted(whole, timelines));
    });
  }

  async function measureBreakdown(request: Request): Promise<Timeline> {
    const quick = await countBreakdown(request, runnerFor(request.source));
    return quick ?? (measureTogether([request])[0] as Promise<Timeline>);
  }

  // Tiers of one SLI and the members of composites ask for the very same timeline.
  const outcomes = new Map<string, Promise<Outcome>>();
  const sources = new Map<Source, number>();
  const keyOf = (request: Request): string => {
    const source = entryOf(sources, request.source, () => sources.size);
    return JSON.stringify({ ...request, source, owner: undefined });
  };

  function measureAll(requests: readonly Request[]): Promise<Outcome>[] {
    const keyed = requests.map((request) => [keyOf(request), request] as const);
    const fresh = new Map(keyed.filter(([key]) => !outcomes.has(key)));
    const plain = [...fresh].filter(([, request]) => !request.addsUpTo);
    const timelines = measureTogether(plain.map(([, request]) => request));
    const counting = new Map(plain.map(([key], i) => [key, timelines[i]]));
    for (const [key, request] of fresh) {
      outcomes.set(key, (counting.get(key) ?? measureBreakdown(request)).catch(noteOf));
    }
    return keyed.map(([key]) => outcomes.get(key) as Promise<Outcome>);
  }

  return { measureAll, measure: (request) => measureAll([request])[0] as Promise<Outcome> };
}

/** What to add to the ledger, if anything. */
function updateFor(job: Job, comparison: Comparison, settledUntil: number): History | undefined {
  const { request, method, stored, counts, lateProcessHours, failure } = job;
  const { end } = spanOf(request.boundaries);
  // A run that fails, or ends before the stored hours do, corrects only some hours of a late process.
  // Storing its name or those corrections would stop later runs from looking for the other hours.
  const hasLateProcess = lateProcessHours.length > 0;
  const leavesHours = failure || countedSpanOf(stored).end > end;
  const staysLate = hasLateProcess && leavesHours;
  const toStore = staysLate ? onlyNewHours(comparison) : comparison;
  // An hour that the request's end cuts was counted only in part.
  const hours = updateOf(toStore, Math.min(settledUntil, end), method.counterRequest !== undefined);
  const counted = counts.flatMap(({ processNames = [] }) => processNames);
  const processNames = staysLate ? [] : newProcessNames(stored, counted);
  const isWorthWriting = hours !== undefined || (hasLateProcess && processNames.length > 0);
  return isWorthWriting ? { ...(hours ?? NO_HISTORY), processNames } : undefined;
}

function noteOf(error: unknown): Note {
  if (error instanceof Unmeasurable) return error.note;
  if (error instanceof QueryError) return error.note;
  throw error;
}

function progressTracker(
  onProgress: MeasureOptions['onProgress'],
): (answer: Promise<Answer>) => Promise<Answer> {
  let [asked, answered] = [0, 0];
  return (answer) => {
    asked++;
    return answer.finally(() => onProgress?.(++answered, asked));
  };
}
