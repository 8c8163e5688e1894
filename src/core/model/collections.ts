/** The entry for `key`, made on first use. */
export function entryOf<K, V>(map: Map<K, V>, key: K, create: () => V): V {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = create()));
  return value;
}

const MOST_CACHED = 5000;

/** As `entryOf`, for a cache that lasts as long as the process. When it is full, it starts anew. */
export function cachedEntryOf<K, V>(cache: Map<K, V>, key: K, create: () => V): V {
  if (cache.size >= MOST_CACHED && !cache.has(key)) cache.clear();
  return entryOf(cache, key, create);
}

/** No group is empty. */
export function groupBy<T, K>(items: Iterable<T>, keyOf: (item: T) => K): Map<K, [T, ...T[]]> {
  const groups = new Map<K, T[]>();
  for (const item of items) entryOf(groups, keyOf(item), (): T[] => []).push(item);
  return groups as Map<K, [T, ...T[]]>;
}

export function unique<T>(items: Iterable<T>): T[] {
  return [...new Set(items)];
}

export function uniqueBy<T>(items: readonly T[], keyOf: (item: T) => string): T[] {
  return [...new Map(items.map((item) => [keyOf(item), item])).values()];
}

export function chunks<T>(items: readonly T[], size: number): T[][] {
  const count = Math.ceil(items.length / size);
  return Array.from({ length: count }, (_, i) => items.slice(i * size, (i + 1) * size));
}

export function sum(numbers: Iterable<number>): number {
  let total = 0;
  for (const number of numbers) total += number;
  return total;
}

export function omit<T extends object, K extends keyof T>(all: T, keys: readonly K[]): Omit<T, K> {
  const kept = Object.entries(all).filter(([key]) => !keys.includes(key as K));
  return Object.fromEntries(kept) as Omit<T, K>;
}
