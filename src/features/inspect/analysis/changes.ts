/** What changed around an incident: processes that came, went or restarted, told as rollouts. */
import { groupBy, uniqueBy } from '../../../core/model/collections';
import { type Labels, labelsKey, pickLabels } from '../../../core/model/labels';
import { formatInstant, MINUTE } from '../../../core/model/time';
import type { ProcessChange } from '../../../core/model/timeline';
import type { Change } from '../types';

/** A rollout waits for each process to be ready, so its steps lie up to this far apart. */
const LONGEST_STEP = 3 * MINUTE;
/** Processes that start together are first scraped up to this far apart. */
const ONE_STEP = MINUTE;
const MOST_CHANGES = 4;

/** Process changes that are told as one, in order. */
type Run = [ProcessChange, ...ProcessChange[]];

/** The labels that say which release a process runs. */
export function releaseLabels(process: Labels): string[] {
  return Object.keys(process).filter((name) =>
    /version|revision|release|image|commit|template_hash|track|canary/i.test(name),
  );
}

/**
 * Starts of one release that follow each other closely are one change. A canary may follow a rollout
 * as closely and look the same, so the last step before the onset always begins a change of its own.
 */
export function changesAround(onset: number, all: readonly ProcessChange[]): Change[] {
  const keyOf = ({ kind, time, process }: ProcessChange): string =>
    `${kind} ${time} ${labelsKey(process)}`;
  const sorted = uniqueBy(all, keyOf).sort(
    (a, b) => a.time - b.time || keyOf(a).localeCompare(keyOf(b)),
  );
  const starts = sorted.filter(({ kind }) => kind !== 'ended');
  const cut = (starts.findLast(({ time }) => time < onset + ONE_STEP)?.time ?? onset) - ONE_STEP;
  const releases = groupBy(starts, ({ time, process }) => {
    return `${time > cut} ${labelsKey(pickLabels(process, releaseLabels(process)))}`;
  });
  const runs = [...releases.values()].flatMap(runsOf).sort(byTime);

  // A process that ends belongs to the first change nearby that has started more than it has ended.
  const unmatched: ProcessChange[] = [];
  for (const end of sorted.filter(({ kind }) => kind === 'ended')) {
    const near = runs.filter((run) => distance(run, end.time) <= LONGEST_STEP);
    const open = near.find(
      (run) => processesIn(run, 'ended').length < processesIn(run, 'started').length,
    );
    (open ?? near.at(-1) ?? unmatched).push(end);
  }
  return [...runs, ...runsOf(unmatched)]
    .sort((a, b) => distance(a, onset) - distance(b, onset))
    .slice(0, MOST_CHANGES)
    .sort(byTime)
    .map((run) => ({
      time: formatInstant(run[0].time),
      started: processesIn(run, 'started'),
      restarted: processesIn(run, 'restarted'),
      ended: processesIn(run, 'ended'),
    }));
}

function runsOf(changes: readonly ProcessChange[]): Run[] {
  const runs: Run[] = [];
  for (const change of changes) {
    const run = runs.at(-1);
    if (run && distance(run, change.time) <= LONGEST_STEP) run.push(change);
    else runs.push([change]);
  }
  return runs;
}

function byTime([a]: Run, [b]: Run): number {
  return a.time - b.time;
}

function distance(run: Run, instant: number): number {
  return Math.min(...run.map(({ time }) => Math.abs(time - instant)));
}

function processesIn(run: Run, wanted: ProcessChange['kind']): Labels[] {
  const processes = run.filter(({ kind }) => kind === wanted).map(({ process }) => process);
  return uniqueBy(processes, labelsKey);
}
