import { remainingBudget } from '../../core/engine/budget';
import type { Counts } from '../../core/engine/counts';
import type { BacktestResult } from './types';

/** The targets that people choose, strictest first. */
const ROUND_TARGETS = [
  0.99999, 0.99995, 0.9999, 0.9995, 0.999, 0.998, 0.995, 0.99, 0.98, 0.95, 0.9,
];

/** A target that history only just met would be missed by the next bad day. */
const MOST_SPENT = 0.75;

/** Under a budget of fewer failures than this, each single one is an incident. */
const FEWEST_ALLOWED = 10;

/**
 * The strictest round target that each of these periods met with a quarter of its budget to spare.
 * Undefined when they hold too few events to tell, or would have missed even 90%.
 */
export function suggestTarget(periods: readonly Counts[]): number | undefined {
  const busy = periods.filter(({ total }) => total > 0);
  if (busy.length === 0) return undefined;
  return ROUND_TARGETS.find((target) =>
    busy.every(({ total, bad }) => {
      const allowedBad = Number((total * (1 - target)).toPrecision(9));
      return allowedBad >= FEWEST_ALLOWED && bad <= allowedBad * MOST_SPENT;
    }),
  );
}

/** What to make of the target in a spec. One that every period met is never loosened. */
export function adviseOn(
  target: number,
  periods: readonly Counts[],
): Pick<BacktestResult, 'suggestedTarget' | 'suggestion'> {
  const strictest = suggestTarget(periods);
  if (strictest === undefined) {
    const withoutFailures = periods.map(({ total }) => ({ total, bad: 0 }));
    const isQuiet = suggestTarget(withoutFailures) === undefined;
    return { suggestedTarget: null, suggestion: isQuiet ? 'too_quiet' : 'too_bad' };
  }
  const isHeld = periods.every((period) => (remainingBudget(period, target) ?? 0) >= 0);
  return isHeld && strictest < target
    ? { suggestedTarget: target, suggestion: 'held' }
    : { suggestedTarget: strictest, suggestion: 'strictest' };
}
