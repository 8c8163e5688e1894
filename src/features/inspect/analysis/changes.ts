/** What changed around an incident: processes that came, went or restarted, told as rollouts. */
import { uniqueBy } from '../../../core/model/collections';
import { type Labels, labelsKey } from '../../../core/model/labels';
import { floorTo, formatInstant, HOUR, MINUTE, type Span } from '../../../core/model/time';
import type { ProcessChange } from '../../../core/model/timeline';
import type { Change } from '../types';

/** A rollout waits for each process to be ready, so its steps lie up to this far apart. */
const LONGEST_STEP = 3 * MINUTE;
const MOST_CHANGES = 4;

/** From well before the onset, since a bad release may take a while to fail, to a quick rollback. */
export function changeSpan(onset: number, at: number): Span {
  return {
    start: floorTo(onset - 30 * MINUTE, MINUTE),
    end: Math.min(at, floorTo(onset + HOUR, MINUTE)),
  };
}

/** Changes that follow each other closely are one. Of many, those nearest the onset are kept. */
export function changesAround(onset: number, all: readonly ProcessChange[]): Change[] {
  const runs: ProcessChange[][] = [];
  const distinct = uniqueBy(
    all,
    ({ kind, time, process }) => `${kind} ${time} ${labelsKey(process)}`,
  );
  for (const change of distinct.sort(
    (a, b) => a.time - b.time || labelsKey(a.process).localeCompare(labelsKey(b.process)),
  )) {
    const run = runs.at(-1);
    if (run && change.time - (run.at(-1)?.time ?? 0) <= LONGEST_STEP) run.push(change);
    else runs.push([change]);
  }
  const distance = (run: ProcessChange[]): number =>
    Math.min(...run.map(({ time }) => Math.abs(time - onset)));
  const nearest = runs.toSorted((a, b) => distance(a) - distance(b)).slice(0, MOST_CHANGES);
  return runs.filter((run) => nearest.includes(run)).map(changeOf);
}

function changeOf(run: readonly ProcessChange[]): Change {
  const processes = (wanted: ProcessChange['kind']): Labels[] =>
    uniqueBy(
      run.filter(({ kind }) => kind === wanted).map(({ process }) => process),
      labelsKey,
    );
  // A start is known to the scrape, and an end only roughly.
  const { time } = run.find(({ kind }) => kind !== 'ended') ?? (run[0] as ProcessChange);
  return {
    time: formatInstant(time),
    started: processes('started'),
    restarted: processes('restarted'),
    ended: processes('ended'),
  };
}
