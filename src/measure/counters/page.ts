import { entryOf, unique } from '../../model/collections';
import type { Selector } from '../../model/indicator';
import { HOUR } from '../../model/time';
import { slicesOf, spanOf } from '../../model/timeline';
import type { Asker } from '../asker';
import { notFinite } from '../request';
import { arrivalLooks } from './arrivals';
import { type Counter, createRegistry } from './counter';
import { type Growth, growthOf } from './growth';
import { lookCloser } from './looks';
import { arrivalsWithOldEvents } from './old-events';
import { recall } from './recall';
import { countResets, resetLooks } from './resets';
import { mergeReadings } from './samples';
import { askEach, lastValue, type Scan } from './scan';

/**
 * What every selected counter did between the cuts, which begin on the hour. Most counters only
 * rise, so their last value in each slice tells all. Raw samples are read for the few hours in
 * which a counter fell, appeared or came back.
 *
 * A page needs nothing from its neighbours. That lets pages run side by side, and makes an hour's
 * count the same whether it is part of a month's scan or the only hour that the ledger lacks.
 */
export async function readPage(
  asker: Asker,
  selectors: readonly Selector[],
  cuts: readonly number[],
): Promise<Growth[]> {
  const { start, end } = spanOf(cuts);
  const registry = createRegistry(asker.source.replicaLabels);
  const scan = { asker, selectors, registry, span: { start: start - HOUR, end } };

  const [resets] = await Promise.all([
    countResets(scan),
    takeReadings(scan, [start - HOUR, ...cuts]),
  ]);
  const looks = await resetLooks(scan, resets);
  await recall(scan);
  await lookCloser(scan, [...looks, ...arrivalLooks(scan)]);

  const old = new Map<Counter, number[]>();
  for (const { counter, time } of await arrivalsWithOldEvents(scan)) {
    entryOf(old, counter, (): number[] => []).push(time);
  }
  const targets = unique([...registry.counters.values()].map(({ target }) => target));
  return targets.flatMap((target) => growthOf(target, old));
}

async function takeReadings(
  { asker, selectors, registry }: Scan,
  cuts: readonly number[],
): Promise<void> {
  const slices = slicesOf(cuts);
  const found = await askEach(selectors, (selector) =>
    asker.bySlice({ selector, ask: lastValue }, slices),
  );
  for (const { metric, series } of found) {
    const odd = series.values.find((value) => !Number.isFinite(value));
    if (odd !== undefined)
      throw notFinite(
        metric,
        odd,
        'Check that it is a counter, and not a gauge or a native histogram.',
      );
    if (series.times.length === 0) continue;
    const counter = registry.register(metric, series);
    counter.samples = mergeReadings(counter.samples, series);
  }
}
