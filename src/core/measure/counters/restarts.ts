/**
 * A reading after a restart still holds the old values of series that have not appeared again. So
 * the server is asked once more: for the last sum before the restart, and for those readings
 * without the samples from before it.
 */
import { groupBy, unique } from '../../model/collections';
import { HOUR, type Span } from '../../model/time';
import { intervalAt } from '../../model/timeline';
import { markIrregular, type Process, sumsOf } from './process';
import { JUST_STARTED, justBefore, type Start } from './scrapes';
import type { Identity } from './start-times';
import { fetchSumValues, LOOKBACK, type PageData, READING_WINDOW, type Sum } from './sums';

interface Restart extends Start {
  readonly identity: Identity;
  /** The process, once for each request that reads it. */
  readonly processes: readonly Process[];
  readonly isCrowded: boolean;
}

/** Restarts that are closer than this share a reading, so their hours are read raw. */
const RESTARTS_APART = 3 * HOUR;

export async function splitAtRestarts(
  data: PageData,
  processes: readonly Process[],
): Promise<void> {
  // Replicas see a restart at different times, and their highest value would be the stale one.
  const hasReplicas = data.scan.runner.source.replicaLabels.length > 0;
  const queries: { restart: Restart; span: Span; processes: Identity['labels'][] }[] = [];
  for (const restart of restartsOf(processes)) {
    if (restart.isCrowded || hasReplicas) readRaw(restart, restart.processes);
    else {
      const labels = [restart.identity.labels];
      queries.push(
        ...spansAround(data, restart).map((span) => ({ restart, span, processes: labels })),
      );
    }
  }
  const answers = await fetchSumValues(data, queries);
  queries.forEach(({ restart, span }, i) => {
    for (const one of unique(restart.processes.flatMap(sumsOf))) {
      useLastValue(data, restart, one, span, answers[i]?.get(one));
    }
  });
  for (const restart of unique(queries.map((query) => query.restart))) {
    readRaw(
      restart,
      restart.processes.filter((process) => mayBeCollector(data, restart, process)),
    );
  }
}

function restartsOf(all: readonly Process[]): Restart[] {
  const restarted = all.filter(({ starts }) => starts.length > 1);
  return [...groupBy(restarted, ({ identity }) => identity)].flatMap(([identity, processes]) => {
    const restarts = processes[0].starts.slice(1);
    return restarts.map((restart, k) => {
      const isCrowded = [restarts[k - 1], restarts[k + 1]].some(
        (other) => other && Math.abs(other.from - restart.from) < RESTARTS_APART,
      );
      return { ...restart, identity, processes, isCrowded };
    });
  });
}

function readRaw({ from }: Restart, processes: readonly Process[]): void {
  for (const process of processes) {
    markIrregular(process, { start: from - 1, end: from + READING_WINDOW });
  }
}

/** The old process's time in the restart's interval, and the new one's in each reading that has both. */
function spansAround({ boundaries }: PageData, restart: Restart): Span[] {
  const split = justBefore(restart);
  const opening = boundaries[intervalAt(boundaries, split)];
  const mixed = boundaries.filter((time) => time > split && time - READING_WINDOW <= split);
  return [
    ...(opening === undefined ? [] : [{ start: opening - READING_WINDOW, end: split }]),
    ...mixed.map((end) => ({ start: split, end })),
  ];
}

function useLastValue(
  { boundaries }: PageData,
  restart: Restart,
  { readings, liveReadings, beforeRestart }: Sum,
  { end }: Span,
  value: number | undefined,
): void {
  const split = justBefore(restart);
  const interval = intervalAt(boundaries, split);
  if (end === split) {
    if (value !== undefined) beforeRestart.set(interval, value);
    return;
  }
  const i = boundaries.indexOf(end);
  const wasThere = readings[i] !== undefined || (i === interval + 1 && beforeRestart.has(interval));
  readings[i] = value ?? (wasThere ? 0 : undefined);
  if (end - LOOKBACK <= split) liveReadings[i] = readings[i];
}

/** If no sum fell in a restart, the start time may be a collector's. `isCollectorRestart` decides that. */
function mayBeCollector({ boundaries }: PageData, restart: Restart, process: Process): boolean {
  const { startTime, previous = startTime, identity } = restart;
  if (startTime - previous <= JUST_STARTED || process.start !== identity.start) return false;
  const interval = intervalAt(boundaries, justBefore(restart));
  const before = sumsOf(process).filter(({ beforeRestart }) => beforeRestart.get(interval));
  const goesOn = ({ readings, beforeRestart }: Sum): boolean =>
    (readings[interval + 1] ?? 0) >= (beforeRestart.get(interval) ?? 0);
  return before.length > 0 && before.every(goesOn);
}
