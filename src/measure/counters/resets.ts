import { HOUR } from '../../model/time';
import { gridBoundaries, intervalsOf } from '../../model/timeline';
import type { Question } from '../query-runner';
import type { Counter } from './counter';
import { type Look, lookAtHour } from './looks';
import { type Samples } from './samples';
import { anyResets, askEach, type Found, type Scan, selectorsFor } from './scan';

/** How often each series fell in the scan's span. `ask` may leave out those that never did. */
export function countResets(
  { runner, selectors, span }: Scan,
  ask: Question['ask'],
): Promise<Found[]> {
  return askEach(selectors, (selector) => runner.over({ selector, ask, overlap: HOUR }, span));
}

/**
 * The hours in which a counter fell. Readings show most of them. When the server counted more, a
 * counter has climbed back within a slice, and the server is asked in which hour.
 */
export async function resetLooks(scan: Scan, counted: readonly Found[]): Promise<Look[]> {
  const { runner, registry, span } = scan;
  const resets = new Map<Counter, number>();
  for (const { metric, series } of counted) {
    const counter = registry.find(metric, series.labels);
    if (counter) resets.set(counter, (resets.get(counter) ?? 0) + (series.values[0] ?? 0));
  }
  const hidden = [...resets].filter(([{ samples }, count]) => count > fallsOf(samples).length);
  const hours = intervalsOf(gridBoundaries(span, HOUR));
  const located = await askEach(
    selectorsFor(
      scan,
      hidden.map(([{ labels }]) => labels),
    ),
    (selector) => runner.bySlice({ selector, ask: anyResets, overlap: HOUR }, hours),
  );

  // A reset may be a restart, which also tells what became of the target's other counters.
  const looksAt = (counter: Counter | undefined, times: readonly number[]): Look[] =>
    counter ? times.map((time) => lookAtHour(scan, counter.target, time)) : [];
  return [
    ...[...registry.counters.values()].flatMap((counter) =>
      looksAt(counter, fallsOf(counter.samples)),
    ),
    ...located.flatMap(({ metric, series }) =>
      looksAt(registry.find(metric, series.labels), series.times),
    ),
  ];
}

function fallsOf({ times, values }: Samples): number[] {
  const falls: number[] = [];
  for (let i = 1; i < values.length; i++) {
    if ((values[i] ?? 0) < (values[i - 1] ?? 0)) falls.push(times[i] ?? 0);
  }
  return falls;
}
