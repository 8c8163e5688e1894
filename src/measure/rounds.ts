/** Counts the hours that the ledger lacks, and then those that the comparison with it calls for. */
import { groupBy } from '../model/collections';
import { type History, hourOf } from '../model/history';
import { HOUR } from '../model/time';
import { spanOf } from '../model/timeline';
import type { CounterRequest } from './counters/plan';
import type { ScanResult } from './counters/scans';
import { fetchLateSpans } from './late-data';
import { fetchLateProcessHours } from './late-processes';
import type { Method, Tools } from './methods';
import { compare, type Comparison } from './reconcile';
import type { Count, Request } from './request';
import {
  boundariesIn,
  firstStretches,
  furtherStretches,
  type Stretch,
  wholeHours,
} from './stretches';

/** One request that is counted by one method and has one ledger entry, while it is being counted. */
export interface Job {
  readonly request: Request;
  readonly method: Method;
  readonly stored: History;
  counts: Count[];
  /** The stored hours for which a process has arrived late. */
  lateHours: readonly number[];
  comparison?: Comparison;
  failure?: { readonly error: unknown };
}

/** Counts in rounds, since what one round finds can call for more hours. */
export async function countJobs(
  jobs: readonly Job[],
  tools: Tools,
  recount: boolean,
): Promise<void> {
  const reusing = jobs.filter(({ method }) => method.counterRequest && !recount);
  const runner = reusing[0] && tools.runnerFor(reusing[0].request.source);
  const late = runner ? await fetchLateSpans(runner, reusing) : [];
  let wanted = jobs.flatMap((job) => {
    const { request, method, stored } = job;
    const stretches =
      recount || !method.isExact
        ? [{ ...wholeHours(request.boundaries), isStored: false }]
        : firstStretches(request.boundaries, stored, late[reusing.indexOf(job)] ?? []);
    return stretches.map((stretch) => ({ job, stretch }));
  });
  for (let round = 0; wanted.length > 0; round++) {
    const [results, lateHours] = await Promise.all([
      countStretches(wanted, tools, recount),
      round === 0 ? runner && fetchLateProcessHours(runner, reusing) : undefined,
    ]);
    for (const job of jobs) job.lateHours = lateHours?.get(job) ?? job.lateHours;
    const byJob = groupBy(
      wanted.map((one, i) => ({ ...one, ...(results[i] as ScanResult) })),
      ({ job }) => job,
    );
    wanted = [...byJob].flatMap(([job, own]) =>
      recordRound(job, own, round).map((stretch) => ({ job, stretch })),
    );
  }
}

function countStretches(
  wanted: readonly { readonly job: Job; readonly stretch: Stretch }[],
  { countCounters }: Tools,
  recount: boolean,
): Promise<ScanResult[]> {
  const asks = wanted.map(({ job: { method, request }, stretch }) => {
    const boundaries = boundariesIn(stretch, request.boundaries);
    if (!method.counterRequest) return { method, boundaries };
    const counters: CounterRequest = { ...method.counterRequest, boundaries };
    if (stretch.isStored) return { ...counters, audit: 'never', countsOnly: true } as const;
    return recount ? ({ ...counters, audit: 'always' } as const) : counters;
  });
  const shared = asks.filter((ask) => 'source' in ask);
  const counting = countCounters(shared);
  return Promise.all(
    asks.map(async (ask) => {
      if ('source' in ask) return (await counting)[shared.indexOf(ask)] as ScanResult;
      return ask.method.count(ask.boundaries).then(
        (count) => ({ counts: [count] }),
        (error: unknown) => ({ counts: [], error }),
      );
    }),
  );
}

/** Adds a round's counts to a job, and returns what has to be counted next. */
function recordRound(
  job: Job,
  results: readonly (ScanResult & { readonly stretch: Stretch })[],
  round: number,
): Stretch[] {
  const { request, method, stored } = job;
  const failed = results.find(({ error }) => error !== undefined);
  const isOnlyDivided = ({ stretch }: (typeof results)[number]): boolean =>
    stretch.isStored && method.counterRequest !== undefined;
  job.counts.push(...results.filter((one) => !isOnlyDivided(one)).flatMap(({ counts }) => counts));
  if (failed) {
    // The finished pages are still stored, except those with events from a gap: the ledger may hold
    // those events already, and only the other pages could tell.
    const alone = job.counts.filter(
      ({ catchUps = [] }) => catchUps.length === 0 || stored.hours.length === 0,
    );
    const comparison = compare(stored, alone, method.isExact);
    const choices = new Map([...comparison.choices].filter(([, choice]) => choice === 'new'));
    job.failure = { error: failed.error };
    job.comparison = { ...comparison, choices };
    return [];
  }

  // A stored hour with a boundary inside is counted without an audit, only to divide it. If that
  // count differs from the stored one, the hour is counted again in full.
  const again: Stretch[] = [];
  for (const { stretch, counts } of results.filter(isOnlyDivided)) {
    const { choices } = compare(stored, counts, true);
    const agrees = [...choices.values()].every((choice) => choice === 'same');
    if (agrees) job.counts.push(...counts.map((count) => withStoredCoverage(count, stored)));
    else if (counts.some(({ groups }) => groups.length > 0))
      again.push({ ...stretch, isStored: false });
  }
  job.comparison = compare(stored, job.counts, method.isExact);
  if (again.length > 0) return again;
  return method.isExact
    ? furtherStretches(request.boundaries, job.comparison, job.lateHours, round)
    : [];
}

/** The gaps and doubts of an hour that was only divided are those that were stored with it. */
function withStoredCoverage(count: Count, { findings }: History): Count {
  const { start, end } = spanOf(count.boundaries);
  const isOwn = (time: number): boolean =>
    hourOf(time) >= start / HOUR && hourOf(time) <= hourOf(end);
  return { ...count, findings: findings.filter(({ time }) => isOwn(time)), catchUps: [] };
}
