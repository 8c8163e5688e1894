/** Counts the hours that the ledger lacks, and then those that the comparison with it calls for. */
import { groupBy } from '../model/collections';
import { type Finding, type History, hourOf, processesIn, unauditedHours } from '../model/history';
import type { Note } from '../model/note';
import { HOUR, type Span } from '../model/time';
import { spanOf } from '../model/timeline';
import type { CounterRequest } from './counters/plan';
import type { ScanResult } from './counters/scans';
import { fetchLateSpans } from './late-data';
import { fetchLateProcessHours } from './late-processes';
import type { Method, Tools } from './methods';
import { compare, type Comparison, onlyNewHours } from './reconcile';
import type { Count, Request } from './request';
import {
  boundariesIn,
  firstStretches,
  furtherStretches,
  refreshStretches,
  type Stretch,
  wholeHours,
} from './stretches';

/** One request that is counted by one method and has one ledger entry, while it is being counted. */
export interface Job {
  readonly request: Request;
  readonly method: Method;
  readonly stored: History;
  counts: Count[];
  /** The spans asked for so far. Hours before the server's retention get no count, and are not asked twice. */
  readonly asked: Span[];
  /** The stored hours for which a process has arrived late. */
  lateProcessHours: readonly number[];
  /** Why stored hours could not be checked for late data. */
  readonly uncheckedNotes: Note[];
  comparison?: Comparison;
  failure?: { readonly error: unknown };
}

/** Counts in rounds, since what one round finds can call for more hours. */
export async function countJobs(
  jobs: readonly Job[],
  tools: Tools,
  recount: boolean,
): Promise<void> {
  const storing = jobs.filter(({ method }) => method.readsCounters && method.isExact);
  const runner = storing[0] && tools.runnerFor(storing[0].request.source);
  const late = runner && !recount ? await fetchLateSpans(runner, storing) : undefined;
  for (const [job, { notes }] of late ?? []) job.uncheckedNotes.push(...notes);
  function stretchesOf(job: Job): Stretch[] {
    const { request, method, stored } = job;
    if (!method.isExact) return [{ ...wholeHours(request.boundaries), isStored: false }];
    if (recount) return refreshStretches(request.boundaries, stored);
    return firstStretches(request.boundaries, stored, late?.get(job)?.spans ?? []);
  }

  let wanted = jobs.flatMap((job) => stretchesOf(job).map((stretch) => ({ job, stretch })));
  for (let round = 0; wanted.length > 0; round++) {
    const [results, lateProcesses] = await Promise.all([
      countStretches(wanted, tools, recount),
      round === 0 ? runner && fetchLateProcessHours(runner, storing) : undefined,
    ]);
    for (const job of jobs) {
      const found = lateProcesses?.get(job);
      if (!found) continue;
      job.lateProcessHours = found.hours;
      job.uncheckedNotes.push(...found.notes);
    }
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
    const audit = recount ? 'always' : stretch.audit;
    if (!method.counterRequest) return { method, boundaries, audit };
    const counters: CounterRequest = { ...method.counterRequest, boundaries, audit };
    return stretch.isStored
      ? ({ ...counters, audit: 'never', countsOnly: true } as const)
      : counters;
  });
  const shared = asks.filter((ask) => 'source' in ask);
  const counting = countCounters(shared);
  return Promise.all(
    asks.map(async (ask) => {
      if ('source' in ask) return (await counting)[shared.indexOf(ask)] as ScanResult;
      return ask.method.count(ask.boundaries, ask.audit).then(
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
  job.asked.push(...results.flatMap(({ stretch }) => (stretch.isStored ? [] : stretch)));
  const again: Stretch[] = [];
  for (const count of results
    .filter((one) => !isOnlyDivided(one))
    .flatMap(({ counts }) => counts)) {
    const checked = method.isExact ? checkedAgainstAudits(count, stored) : count;
    if (checked) job.counts.push(checked);
    else again.push({ ...spanOf(count.boundaries), isStored: false, audit: 'always' });
  }
  if (failed) {
    // The finished pages are still stored, except those with events from a gap: the ledger may hold
    // those events already, and only the other pages could tell.
    const alone = job.counts.filter(
      ({ catchUps = [] }) => catchUps.length === 0 || stored.hours.length === 0,
    );
    job.failure = { error: failed.error };
    job.comparison = onlyNewHours(compare(stored, alone, method.isExact));
    return [];
  }

  // A stored hour with a boundary inside is counted without an audit, only to divide it. If that
  // count differs from the stored one, the hour is counted again in full.
  for (const { stretch, counts } of results.filter(isOnlyDivided)) {
    const { choices } = compare(stored, counts, true);
    const agrees = [...choices.values()].every((choice) => choice === 'same');
    if (agrees) job.counts.push(...counts.map((count) => withStoredCoverage(count, stored)));
    else if (counts.some(({ groups }) => groups.length > 0))
      again.push({ ...stretch, isStored: false });
  }
  job.comparison = compare(stored, job.counts, method.isExact);
  if (again.length > 0) return again;
  return method.isExact ? furtherStretches(request.boundaries, job.comparison, job, round) : [];
}

/**
 * A count without an audit never replaces a stored hour that had one. If they agree, the stored
 * findings stand. If not, this gives undefined: only another audit can tell which is right.
 */
function checkedAgainstAudits(count: Count, stored: History): Count | undefined {
  const { findings = [] } = count;
  const storedUnaudited = unauditedHours(stored);
  const audited = new Set(
    [...unauditedHours({ findings })].filter(
      (hour) => processesIn(stored, hour) !== undefined && !storedUnaudited.has(hour),
    ),
  );
  if (audited.size === 0) return count;
  const { choices } = compare(stored, [count], true);
  if ([...audited].some((hour) => choices.get(hour) !== 'same')) return undefined;
  const isAudited = ({ time }: Finding): boolean => audited.has(hourOf(time));
  return {
    ...count,
    findings: [...findings.filter((one) => !isAudited(one)), ...stored.findings.filter(isAudited)],
  };
}

/** The gaps and doubts of an hour that was only divided are those that were stored with it. */
function withStoredCoverage(count: Count, { findings }: History): Count {
  const { start, end } = spanOf(count.boundaries);
  const isOwn = (time: number): boolean =>
    hourOf(time) >= start / HOUR && hourOf(time) <= hourOf(end);
  return { ...count, findings: findings.filter(({ time }) => isOwn(time)), catchUps: [] };
}
