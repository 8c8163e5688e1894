import { type Difference, type Effect, EFFECTS } from './types';

interface ItemEffects<T> {
  readonly removed: (item: T) => Effect;
  readonly added: (item: T) => Effect;
  /** A removed and an added item with the same key are shown as one change. */
  readonly pairBy?: (item: T) => string;
}

/** The items of two lists that read differently. */
export function changedItems<T>(
  aspect: string,
  before: readonly T[],
  after: readonly T[],
  describe: (item: T) => string,
  { removed, added, pairBy = describe }: ItemEffects<T>,
): Difference[] {
  const only = (own: readonly T[], other: readonly T[]): T[] => {
    const texts = new Set(other.map(describe));
    return own.filter((item) => !texts.has(describe(item)));
  };
  const fresh = only(after, before);
  const changed = only(before, after).map((was): Difference => {
    const index = fresh.findIndex((item) => pairBy(item) === pairBy(was));
    const [now] = index === -1 ? [] : fresh.splice(index, 1);
    const effects = [removed(was), now && added(now)];
    const effect = EFFECTS.find((one) => effects.includes(one)) ?? 'neutral';
    return { aspect, before: describe(was), after: now ? describe(now) : null, effect };
  });
  return [
    ...changed,
    ...fresh.map((now) => ({ aspect, before: null, after: describe(now), effect: added(now) })),
  ];
}
