/** Which times one range query can read together. */
import { groupBy } from '../model/collections';
import { floorTo, HOUR, MINUTE, type Span } from '../model/time';
import { intervalsOf } from '../model/timeline';

/** Intervals of one length, side by side. One range query reads them all. */
export interface Run extends Span {
  readonly step: number;
}

/** Prometheus refuses more than 11,000 points for one series. */
const MOST_STEPS = 10_000;

/** Reading a few points that nobody needs costs less than another request. */
const MOST_SKIPPED = 24;

/**
 * The fewest runs that hold these intervals. Caching frontends move a range query to multiples of
 * its step, so an interval that lies elsewhere is a run of its own, for an instant query.
 */
export function runsOf(intervals: readonly Span[]): Run[] {
  const canExtend = ({ start, end, step }: Run, to: number): boolean => {
    const isAligned = end % step === 0 && to % step === 0;
    return isAligned && to - end <= MOST_SKIPPED * step && to - start <= MOST_STEPS * step;
  };
  return [...groupBy(intervals, ({ start, end }) => end - start)].flatMap(([step, alike]) => {
    const runs: Run[] = [];
    for (const { start, end } of alike) {
      const last = runs.at(-1);
      if (last && canExtend(last, end)) runs[runs.length - 1] = { ...last, end };
      else runs.push({ start, end, step });
    }
    return runs;
  });
}

/** Two shorter runs, or none when there is only one step. */
export function halvesOf(run: Run): Run[] {
  const middle = run.start + floorTo((run.end - run.start) / 2, run.step);
  if (middle === run.start) return [];
  return [
    { ...run, end: middle },
    { ...run, start: middle },
  ];
}

const SHORTEST_WINDOW = 5 * MINUTE;

/** A range query reads the samples between its steps too. */
const LONGEST_STEP = 6 * HOUR;

/**
 * Most of a query's cost is finding its series, so times share a range query where they can. Returns
 * those queries, and the times that are left.
 */
export function planRuns(times: readonly number[]): { runs: Run[]; rest: number[] } {
  const runs: Run[] = [];
  let rest = [...times];
  function take(run: Run, fewestTimes: number): void {
    const { start, end, step } = run;
    const others = rest.filter((time) => time <= start || time > end || (end - time) % step !== 0);
    if (rest.length - others.length < fewestTimes) return;
    runs.push(run);
    rest = others;
  }
  // A grid of minutes, as for time slices or a chart.
  const short = intervalsOf(times).filter(({ start, end }) => end - start < HOUR);
  for (const run of runsOf(short)) {
    if (HOUR % run.step === 0) take({ ...run, start: run.start - run.step }, 3);
  }
  const hours = rest.filter((time) => time % HOUR === 0);
  for (const run of runsOf(hours.map((end) => ({ start: end - HOUR, end })))) take(run, 2);
  // The short alert windows all begin a multiple of five minutes before the end.
  const last = times.at(-1) ?? 0;
  take({ start: last - HOUR - SHORTEST_WINDOW, end: last, step: SHORTEST_WINDOW }, 3);
  // Any two times that are close.
  for (const { start, end } of intervalsOf(rest)) {
    if (end - start <= LONGEST_STEP) take({ start: 2 * start - end, end, step: end - start }, 2);
  }
  return { runs, rest };
}
