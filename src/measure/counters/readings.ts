import { MINUTE, type Span } from '../../model/time';
import { notFinite } from '../request';
import { mergeReadings, NO_SAMPLES, type Samples } from './samples';
import { askEach, type Found, lastValue, type Scan, selectorsFor } from './scan';

/** A series that is being scraped has a sample this close to any moment. */
const GLANCE = 5 * MINUTE;

/** Gives each counter its last value in every slice that has a sample. */
export async function takeReadings(
  scan: Scan,
  slices: readonly Span[],
  last?: number,
): Promise<void> {
  const { runner, selectors, registry } = scan;
  const found = await askEach(selectors, (selector) =>
    runner.bySlice({ selector, ask: lastValue, last }, slices),
  );
  for (const { metric, series } of found) {
    const odd = series.values.find((value) => !Number.isFinite(value));
    const advice = 'Check that it is a counter, and not a gauge or a native histogram.';
    if (odd !== undefined) throw notFinite(metric, odd, advice);
    if (series.times.length === 0) continue;
    const counter = registry.register(metric, series);
    counter.samples = mergeReadings(counter.samples, series);
  }
}

/**
 * The same readings, where few series come and go. Looking only at each slice's last minutes halves
 * the server's work, and those of `all` series that this misses somewhere are then read in full.
 */
export async function takeReadingsOfSteady(
  scan: Scan,
  slices: readonly Span[],
  all: readonly Found[],
): Promise<void> {
  await takeReadings(scan, slices, GLANCE);
  // A shorter slice was read whole, and may well lie between two scrapes.
  const glanced = slices.filter(({ start, end }) => end - start > GLANCE);
  const ends = new Set(glanced.map(({ end }) => end));
  const isWhole = ({ times }: Samples): boolean =>
    times.length === slices.length || times.filter((time) => ends.has(time)).length === ends.size;
  const missed = all
    .filter(
      ({ metric, series }) =>
        !isWhole(scan.registry.find(metric, series.labels)?.samples ?? NO_SAMPLES),
    )
    .map(({ metric, series }) => ({ ...series.labels, __name__: metric }));
  await takeReadings({ ...scan, selectors: selectorsFor(scan, missed) }, glanced);
}
