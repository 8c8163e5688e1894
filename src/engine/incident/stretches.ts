import type { Counts } from '../counts';
import { pooled, ratioOf, type Slice } from './tally';

/** Neighbouring slices whose error ratios differ by no more than noise. */
export interface Stretch extends Slice {
  readonly slices: readonly Slice[];
}

/** Error ratios from one in ten million to nearly all, in steps too fine to matter. */
const LEVELS = Array.from({ length: 56 }, (_, step) => {
  const ratio = 1 / (1 + Math.exp(16 - step * 0.4));
  return { costOfBad: -Math.log(ratio), costOfGood: -Math.log1p(-ratio) };
});

/** The log-likelihood that a change of level must gain. Chance gains it once in thousands. */
const COST_OF_CHANGE = 7;

interface Change {
  readonly index: number;
  readonly previous?: Change;
}

/**
 * Boundaries history where its error ratio changes, by finding the likeliest path through the levels
 * (Viterbi). Slices without events say nothing and are left out. `grain` is the least by
 * which a count can differ by chance: 1 for events.
 */
export function stretchesOf(history: readonly Slice[], grain: number): Stretch[] {
  const slices = history.filter(({ total }) => total > 0);
  const stretches: Stretch[] = [];
  let end = slices.length;
  for (let change = likeliestChanges(slices, grain); change; change = change.previous) {
    stretches.push(joined(slices.slice(change.index, end)));
    end = change.index;
  }
  return stretches.reverse();
}

function joined(slices: readonly Slice[]): Stretch {
  return { start: slices[0]?.start ?? 0, end: slices.at(-1)?.end ?? 0, ...pooled(slices), slices };
}

function likeliestChanges(slices: readonly Slice[], grain: number): Change | undefined {
  if (slices.length === 0) return undefined;
  const costOfChange = COST_OF_CHANGE * Math.max(grain, noisiness(slices));
  const first: Change = { index: 0 };
  const paths = LEVELS.map((level) => ({ level, cost: 0, change: first }));
  let best = { cost: 0, change: first };
  for (const [index, slice] of slices.entries()) {
    const bad = slice.total * ratioOf(slice);
    const changed = { cost: best.cost + costOfChange, change: { index, previous: best.change } };
    for (const path of paths) {
      if (changed.cost < path.cost) Object.assign(path, changed);
      path.cost += bad * path.level.costOfBad + (slice.total - bad) * path.level.costOfGood;
    }
    best = paths.reduce((a, b) => (b.cost < a.cost ? b : a));
  }
  return best.change;
}

const FEWEST_PAIRS = 10;
const MEDIAN_OF_CHI_SQUARED = 0.455;

/**
 * How many times more the error ratio varies from slice to slice than it would if events failed
 * independently. Real failures come in bursts. The median keeps incidents out of the estimate.
 */
function noisiness(slices: readonly Slice[]): number {
  const steps = slices.slice(1).map((slice, i) => chiSquared(slice, slices[i] ?? slice));
  if (steps.length < FEWEST_PAIRS) return 0;
  const median = steps.sort((a, b) => a - b)[steps.length >> 1] ?? 0;
  return median / MEDIAN_OF_CHI_SQUARED;
}

function chiSquared(a: Counts, b: Counts): number {
  const ratio = ratioOf(pooled([a, b]));
  const variance = ratio * (1 - ratio) * (1 / a.total + 1 / b.total);
  return variance > 0 ? (ratioOf(a) - ratioOf(b)) ** 2 / variance : 0;
}
