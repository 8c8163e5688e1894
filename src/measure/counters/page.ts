import { entryOf, unique } from '../../model/collections';
import { HOUR, type Span } from '../../model/time';
import { intervalsOf, spanOf } from '../../model/timeline';
import { arrivalLooks } from './arrivals';
import { type Counter, createRegistry, targetKey } from './counter';
import { type Growth, growthOf } from './growth';
import { lookCloser } from './looks';
import { arrivalsWithOldEvents } from './old-events';
import type { Page } from './pages';
import { takeReadings, takeReadingsOfSteady } from './readings';
import { recall } from './recall';
import { countResets, resetLooks } from './resets';
import { provenRestarts } from './restarts';
import { anyResets, type Found, resets, type Scan, type Subject } from './scan';

/** Series in a page for each one that is live at once. With more, many would be read twice. */
const MOST_TURNOVER = 1.2;

/**
 * What every selected counter did between the boundaries, which begin on the hour. Most counters only
 * rise, so their last value in each slice tells all. Raw samples are read for the few hours in
 * which a counter fell, appeared or came back.
 *
 * A page needs nothing from its neighbours. That lets pages run side by side, and makes an hour's
 * count the same whether it is part of a month's scan or the only hour that the ledger lacks.
 */
export async function readPage(
  subject: Subject,
  { boundaries, liveSeries }: Page,
): Promise<Growth[]> {
  const { start, end } = spanOf(boundaries);
  const registry = createRegistry(subject.runner.source.replicaLabels);
  const scan = { ...subject, registry, span: { start: start - HOUR, end } };

  const fallen = await readAll(scan, intervalsOf([start - HOUR, ...boundaries]), liveSeries);
  const looks = await resetLooks(scan, fallen);
  await recall(scan);
  await lookCloser(scan, [...looks, ...arrivalLooks(scan)]);

  const targets = unique([...registry.counters.values()].map(({ target }) => target));
  const [arrivals, restarts] = await Promise.all([
    arrivalsWithOldEvents(scan),
    provenRestarts(scan, targets),
  ]);
  const old = new Map<Counter, number[]>();
  for (const { counter, time } of arrivals) entryOf(old, counter, (): number[] => []).push(time);
  return targets.flatMap((target) =>
    growthOf(target, old, restarts.get(targetKey(target.labels)) ?? []),
  );
}

/** Takes the readings, and gives the series that fell. */
async function readAll(
  scan: Scan,
  slices: readonly Span[],
  liveSeries: number | undefined,
): Promise<Found[]> {
  if (liveSeries === undefined) {
    const [fallen] = await Promise.all([countResets(scan, anyResets), takeReadings(scan, slices)]);
    return fallen;
  }
  const all = await countResets(scan, resets);
  const isSteady = all.length <= liveSeries * MOST_TURNOVER;
  await (isSteady ? takeReadingsOfSteady(scan, slices, all) : takeReadings(scan, slices));
  return all.filter(({ series }) => series.values[0] !== 0);
}
