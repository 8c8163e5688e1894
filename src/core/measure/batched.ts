import { setImmediate } from 'node:timers/promises';
import { entryOf } from '../model/collections';

/**
 * Makes one call of `work` out of the calls with one key that are made in the same turn of the event
 * loop. If that fails, each is tried alone, so that one SLO's failure never hides another's result.
 */
export function batched<Item, Result>(
  keyOf: (item: Item) => unknown,
  work: (items: readonly [Item, ...Item[]]) => Promise<readonly Result[]>,
): (item: Item) => Promise<Result> {
  const open = new Map<unknown, { items: Item[]; results: Promise<readonly Result[]> }>();
  return async (item) => {
    const key = keyOf(item);
    const { items, results } = entryOf(open, key, () => {
      const all: Item[] = [];
      const running = setImmediate().then(() => {
        open.delete(key);
        return work(all as [Item, ...Item[]]);
      });
      return { items: all, results: running };
    });
    const index = items.push(item) - 1;
    try {
      return (await results)[index] as Result;
    } catch (error) {
      if (items.length === 1) throw error;
      return (await work([item]))[0] as Result;
    }
  };
}
