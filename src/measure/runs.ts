import { groupBy } from '../model/collections';
import { floorTo, type Span } from '../model/time';

/** Slices of one length, side by side. One query reads them all. */
export interface Run extends Span {
  readonly step: number;
}

/** Prometheus refuses more than 11,000 points for one series. */
const MOST_STEPS = 10_000;

/** Reading a few points that nobody needs costs less than another request. */
const MOST_SKIPPED = 24;

/**
 * The fewest runs that hold these slices. Caching frontends move a range query to multiples of its
 * step, so a slice that lies elsewhere is a run of its own, for an instant query.
 */
export function runsOf(slices: readonly Span[]): Run[] {
  return [...groupBy(slices, ({ start, end }) => end - start)].flatMap(([step, alike]) => {
    const runs: Run[] = [];
    for (const { start, end } of alike) {
      const last = runs.at(-1);
      if (last && canExtend(last, end)) runs[runs.length - 1] = { ...last, end };
      else runs.push({ start, end, step });
    }
    return runs;
  });
}

function canExtend({ start, end, step }: Run, to: number): boolean {
  const isAligned = end % step === 0 && to % step === 0;
  return isAligned && to - end <= MOST_SKIPPED * step && to - start <= MOST_STEPS * step;
}

/** Two shorter runs, or none when there is only one step. A last, short step stays short. */
export function halvesOf(run: Run): Run[] {
  const middle = run.start + floorTo((run.end - run.start) / 2, run.step);
  if (middle === run.start) return [];
  return [
    { ...run, end: middle },
    { ...run, start: middle },
  ];
}
