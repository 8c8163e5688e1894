/** When the processes of a page started and restarted, by their start times and their raw samples. */
import { unique } from '../../model/collections';
import { withoutEmptyLabels } from '../../model/labels';
import type { ProcessChange } from '../../model/timeline';
import type { CounterEvents } from './count';
import type { Process } from './process';
import type { RawCounter } from './raw';
import type { RawRange } from './raw-ranges';
import { mergeSamples, NO_SAMPLES, SAME_SCRAPE, timeBefore } from './samples';
import { type PageData, READING_WINDOW } from './sums';

/**
 * An error series is gone from a restart until the next error. Its return is no second restart, and
 * nor is any fall of a series whose sample before is older than a known restart.
 */
export function newRestarts(
  process: Process,
  counted: readonly CounterEvents<RawCounter>[],
): number[] {
  const falls = counted
    .flatMap(({ counter, restarts }) =>
      restarts.map((time) => ({ time, before: timeBefore(counter, time) })),
    )
    .sort((a, b) => a.time - b.time);
  const found: number[] = [];
  for (const { time, before } of falls) {
    const explains = (restart: number): boolean =>
      restart > before + SAME_SCRAPE && restart <= time + SAME_SCRAPE;
    if (!process.restarts.some(explains) && !found.some(explains)) found.push(time);
  }
  return found;
}

/** A process that is back after a long gap, and goes on from its earlier samples, is no new process. */
export function dropFalseAppearances(
  { process, start, end }: RawRange,
  counted: readonly CounterEvents<RawCounter>[],
): void {
  const { times } = counted.reduce((all, { counter }) => mergeSamples(all, counter), NO_SAMPLES);
  const restarts = counted.flatMap((one) => one.restarts);
  times.forEach((time, i) => {
    const isReturn = time > start && time <= end && time - (times[i - 1] ?? time) > READING_WINDOW;
    if (!isReturn || restarts.some((one) => one >= time && one <= time + SAME_SCRAPE)) return;
    process.appearances = process.appearances.filter(
      (span) => time <= span.start || time > span.end,
    );
  });
}

export function changesOf({ page }: PageData, process: Process): ProcessChange[] {
  const { identity, start, starts, appearances, restarts, isNew } = process;
  const labels = withoutEmptyLabels(identity.labels);
  const startTime = isNew
    ? (starts[0]?.startTime ?? start?.latest ?? appearances[0]?.end)
    : undefined;
  const changes = [
    ...(startTime === undefined ? [] : [{ kind: 'started', time: startTime } as const]),
    ...unique(restarts.map(Math.round)).map((time) => ({ kind: 'restarted', time }) as const),
  ];
  return changes
    .filter(({ time }) => time > page.start && time <= page.end)
    .map(({ kind, time }) => ({ kind, time: Math.floor(time), process: labels }));
}
