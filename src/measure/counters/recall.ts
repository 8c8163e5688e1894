import { groupBy } from '../../model/collections';
import { DAY, HOUR } from '../../model/time';
import { gridBoundaries, intervalsOf } from '../../model/timeline';
import { type Counter, targetKey } from './counter';
import { lookAtHour, lookCloser } from './looks';
import { firstTime, lastTime, mergeReadings, type Samples, within } from './samples';
import { anyResets, askEach, lastValue, type Scan, selectorsFor } from './scan';

/** A counter that was away for longer than this is taken for a new one. */
const MEMORY = 30 * DAY;

/**
 * A counter without a starting value is either new or back after a gap. Those that are back get
 * their last value from before the gap.
 */
export async function recall(scan: Scan): Promise<void> {
  const { runner, registry, span } = scan;
  const newcomers = new Set(
    [...registry.counters.values()].filter(({ samples }) => firstTime(samples) > span.start + HOUR),
  );
  const past = intervalsOf(gridBoundaries({ start: span.start - MEMORY, end: span.start }, HOUR));
  const found = await askEach(
    selectorsFor(
      scan,
      [...newcomers].map(({ labels }) => labels),
    ),
    (selector) => runner.bySlice({ selector, ask: lastValue }, past),
  );
  const back = new Set<Counter>();
  for (const { metric, series } of found) {
    const counter = registry.find(metric, series.labels);
    if (counter === undefined || !newcomers.has(counter) || series.times.length === 0) continue;
    counter.samples = mergeReadings(registry.register(metric, series).samples, lastOf(series));
    back.add(counter);
  }
  await zeroRestarted(
    scan,
    [...back].filter((counter) => mayHaveClimbedBack(counter, scan)),
  );
}

function lastOf({ times, values }: Samples): Samples {
  return { times: times.slice(-1), values: values.slice(-1) };
}

function earlierPart({ samples }: Counter, { span }: Scan): Samples {
  return within(samples, { start: -Infinity, end: span.start });
}

function mayHaveClimbedBack(counter: Counter, scan: Scan): boolean {
  const count = earlierPart(counter, scan).times.length;
  const [left = 0, returned = 0] = counter.samples.values.slice(count - 1, count + 1);
  return left > 0 && returned >= left;
}

/** An error counter that vanishes at 1 with a restart and comes back at 1 has counted a new error. */
async function zeroRestarted(scan: Scan, counters: readonly Counter[]): Promise<void> {
  const leftAt = (counter: Counter): number => lastTime(earlierPart(counter, scan));
  await lookCloser(
    scan,
    counters.map((counter) => lookAtHour(scan, counter, leftAt(counter))),
  );

  const checks = [...groupBy(counters, leftAt)].map(async ([left, alike]) => {
    const absence = { start: Math.floor(left) - 1, end: scan.span.start + HOUR };
    const found = await askEach(
      selectorsFor(
        scan,
        alike.map(({ target }) => target.labels),
      ),
      (selector) => scan.runner.over({ selector, ask: anyResets, overlap: HOUR }, absence),
    );
    const restarted = new Set(found.map(({ series }) => targetKey(series.labels)));
    for (const counter of alike.filter(({ labels }) => restarted.has(targetKey(labels)))) {
      const later = within(counter.samples, { start: left, end: Infinity });
      counter.samples = { times: [left, ...later.times], values: [0, ...later.values] };
    }
  });
  await Promise.all(checks);
}
