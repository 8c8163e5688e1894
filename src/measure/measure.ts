/**
 * The one way to count. Requests are planned into stretches of time that the ledger lacks, those
 * are fetched and counted, and the counts are reconciled with the ledger into a timeline.
 */
import type { Ledger } from '../ledger/ledger';
import { entryOf, groupBy } from '../model/collections';
import { type History, hourOf, NO_HISTORY } from '../model/history';
import type { Note } from '../model/note';
import { HOUR } from '../model/time';
import { spanOf, type Timeline } from '../model/timeline';
import { type Answer, QueryError } from '../prometheus/api';
import { planReduced, withMissingFailuresNoted } from './as-written';
import { calibrated } from './calibrate';
import type { Count } from './count';
import { countBreakdown } from './counters/breakdown';
import { type Counted, createCounter } from './counters/counters';
import { fetchLateSpans } from './late-data';
import { ledgerKey } from './ledger-key';
import { estimateInstead, type Method, methodFor, partsOf, type Tools } from './methods';
import { createQueryRunner, PARTIAL } from './query-runner';
import { compare, type Comparison, timelineOf, updateOf } from './reconcile';
import { type Request, type Source, Unmeasurable } from './request';
import {
  boundariesIn,
  firstStretches,
  furtherStretches,
  type Stretch,
  wholeHours,
} from './stretches';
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
export interface Measurer {
  readonly measure: Measure;
  /** Requests that are given together share their queries. */
  readonly measureAll: (requests: readonly Request[]) => Promise<Outcome>[];
}

/** One request that is counted by one method and has one ledger entry, while it is being counted. */
interface Job {
  readonly request: Request;
  readonly method: Method;
  readonly stored: History;
  counts: Count[];
  comparison?: Comparison;
  failure?: { readonly error: unknown };
}

/** Prometheus holds about two hours for a remote write that is down, and sends them late. */
const SETTLING_TIME = 3 * HOUR;

export function createMeasurer(options: MeasureOptions): Measurer {
  const { at, now, ledger, recount = false } = options;
  const track = progressTracker(options.onProgress);
  const runnerFor: Tools['runnerFor'] = (source) => createQueryRunner(source, { at, track });
  const tools = { runnerFor, countCounters: createCounter({ ...options, runnerFor }) };
  const settledUntil = Math.min(at, now) - SETTLING_TIME;

  function openJob(request: Request): Job {
    const key = ledger && ledgerKey(request);
    return {
      request,
      method: methodFor(request, tools),
      stored: key ? ledger.read(key) : NO_HISTORY,
      counts: [],
    };
  }

  /** Counts in rounds, since what one round finds can call for more hours. */
  async function countJobs(jobs: readonly Job[]): Promise<void> {
    const reusing = jobs.filter(({ method }) => method.counterRequest && !recount);
    const late = reusing[0]
      ? await fetchLateSpans(runnerFor(reusing[0].request.source), reusing)
      : [];
    let wanted = jobs.flatMap((job) => {
      const { request, method, stored } = job;
      const stretches =
        recount || !method.isExact
          ? [{ ...wholeHours(request.boundaries), isStored: false }]
          : firstStretches(request.boundaries, stored, late[reusing.indexOf(job)] ?? []);
      return stretches.map((stretch) => ({ job, stretch }));
    });
    for (let round = 0; wanted.length > 0; round++) {
      const results = await countStretches(wanted, tools, recount);
      const byJob = groupBy(
        wanted.map((one, i) => ({ ...one, ...(results[i] as Counted) })),
        ({ job }) => job,
      );
      wanted = [...byJob].flatMap(([job, own]) =>
        takeIn(job, own, round).map((stretch) => ({ job, stretch })),
      );
    }
  }

  async function finishJob(job: Job): Promise<Timeline> {
    const { request, method, comparison = compare(job.stored, [], true), failure } = job;
    const key = ledger && ledgerKey(request);
    const isWhole = !job.counts.some(({ notes }) => notes.some(({ code }) => code === PARTIAL));
    const update =
      key && isWhole && updateOf(comparison, settledUntil, method.counterRequest !== undefined);
    if (update) ledger.write(key, update, request.owner);
    if (
      failure?.error instanceof QueryError &&
      failure.error.kind === 'aggregated' &&
      method.counterRequest
    ) {
      return estimateInstead(request, tools);
    }
    if (failure) throw failure.error;

    const timeline = timelineOf(request, method.unit, comparison);
    if (!method.isCalibrated) return timeline;
    const { start, end } = spanOf(request.boundaries);
    const lastStored = [...comparison.choices].findLast(([, choice]) => choice === 'lost')?.[0];
    const starts = (request.windowStarts ?? [start]).filter(
      (time) => time >= ((lastStored ?? -1) + 1) * HOUR,
    );
    return calibrated(timeline, starts, request.groupBy, (time) => method.count([time, end]));
  }

  function measureNew(written: readonly Request[]): Promise<Timeline>[] {
    const plans = written.map((request) => planReduced(request, ledger));
    const jobs = plans.map(({ request }) => partsOf(request).map(openJob));
    // Counters of one server are counted together. Every other job goes by itself.
    const batches = groupBy(jobs.flat(), (job): Source | Job =>
      job.method.counterRequest ? job.request.source : job,
    );
    const counting = new Map<Job, Promise<void>>();
    for (const batch of batches.values()) {
      const done = countJobs(batch);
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

  /** Tiers of one SLI and the members of composites ask for the very same timeline. */
  const outcomes = new Map<Source, Map<string, Promise<Outcome>>>();

  function measureAll(requests: readonly Request[]): Promise<Outcome>[] {
    const entries = requests.map(({ source, owner, ...ask }) => ({
      request: { source, owner, ...ask },
      known: entryOf(outcomes, source, () => new Map<string, Promise<Outcome>>()),
      key: JSON.stringify(ask),
    }));
    const fresh = [...groupBy(entries, ({ known }) => known).values()].flatMap((same) =>
      [...groupBy(same, ({ key }) => key)].flatMap(([key, [first]]) =>
        first && !first.known.has(key) ? first : [],
      ),
    );
    const [breakdowns, others] = [true, false].map((is) =>
      fresh.filter(({ request }) => (request.addsUpTo !== undefined) === is),
    );
    const timelines = measureNew((others ?? []).map(({ request }) => request));
    others?.forEach(({ known, key }, i) =>
      known.set(key, (timelines[i] as Promise<Timeline>).catch(noteOf)),
    );
    for (const { request, known, key } of breakdowns ?? []) {
      const quick = countBreakdown(request, runnerFor(request.source));
      known.set(
        key,
        quick
          .then((timeline) => timeline ?? (measureNew([request])[0] as Promise<Timeline>))
          .catch(noteOf),
      );
    }
    return entries.map(({ known, key }) => known.get(key) as Promise<Outcome>);
  }

  return { measureAll, measure: (request) => measureAll([request])[0] as Promise<Outcome> };
}

function countStretches(
  wanted: readonly { readonly job: Job; readonly stretch: Stretch }[],
  { countCounters }: Tools,
  recount: boolean,
): Promise<Counted[]> {
  const asks = wanted.map(({ job: { method, request }, stretch }) => {
    const boundaries = boundariesIn(stretch, request.boundaries);
    const counters = method.counterRequest && { ...method.counterRequest, boundaries };
    if (counters && stretch.isStored)
      return { ...counters, audit: 'never', countsOnly: true } as const;
    return counters
      ? { ...counters, ...(recount && { audit: 'always' as const }) }
      : { method, boundaries };
  });
  const shared = asks.filter((ask) => 'source' in ask);
  const counting = countCounters(shared);
  return Promise.all(
    asks.map(async (ask) => {
      if ('source' in ask) return (await counting)[shared.indexOf(ask)] as Counted;
      return ask.method.count(ask.boundaries).then(
        (count) => ({ counts: [count] }),
        (error: unknown) => ({ counts: [], error }),
      );
    }),
  );
}

/** Adds a round's counts to a job, and returns what has to be counted next. */
function takeIn(
  job: Job,
  results: readonly (Counted & { readonly stretch: Stretch })[],
  round: number,
): Stretch[] {
  const { request, method, stored } = job;
  const failed = results.find(({ error }) => error !== undefined);
  const isDivided = ({ stretch }: (typeof results)[number]): boolean =>
    stretch.isStored && method.counterRequest !== undefined;
  job.counts.push(...results.filter((one) => !isDivided(one)).flatMap(({ counts }) => counts));
  if (failed) {
    // The finished pages are kept, unless it would take the rest to reconcile them.
    const alone = job.counts.filter(
      ({ catchUps = [] }) => catchUps.length === 0 || stored.hours.length === 0,
    );
    const comparison = compare(stored, alone, method.isExact);
    const choices = new Map([...comparison.choices].filter(([, choice]) => choice === 'new'));
    Object.assign(job, {
      failure: { error: failed.error },
      comparison: { ...comparison, choices },
    });
    return [];
  }

  // A stored hour that was only to be divided has had no audit. It will do if it comes out the same.
  const again: Stretch[] = [];
  for (const { stretch, counts } of results.filter(isDivided)) {
    const { choices } = compare(stored, counts, true);
    const agrees = [...choices.values()].every((choice) => choice === 'same');
    if (agrees) job.counts.push(...counts.map((count) => withStoredCoverage(count, stored)));
    else if (counts.some(({ groups }) => groups.length > 0))
      again.push({ ...stretch, isStored: false });
  }
  job.comparison = compare(stored, job.counts, method.isExact);
  if (again.length > 0) return again;
  return method.isExact
    ? furtherStretches(request.boundaries, job.comparison, job.counts, round)
    : [];
}

/** The gaps and doubts of an hour that was only divided are those that were stored with it. */
function withStoredCoverage(count: Count, { findings }: History): Count {
  const { start, end } = spanOf(count.boundaries);
  const isOwn = (time: number): boolean =>
    hourOf(time) >= start / HOUR && hourOf(time) <= hourOf(end);
  return { ...count, findings: findings.filter(({ time }) => isOwn(time)), catchUps: [] };
}

function noteOf(error: unknown): Note {
  if (error instanceof Unmeasurable) return error.note;
  if (error instanceof QueryError) return { code: error.kind, message: error.message };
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
