import type { Interval } from '../../../src/core/engine/counts';
import { DAY, MINUTE } from '../../../src/core/model/time';
import { gridBoundaries, intervalsOf } from '../../../src/core/model/timeline';

export type Random = () => number;

/** Uniform in [0, 1), and the same for the same seed. */
export function seeded(seed: number): Random {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

function normal(random: Random) {
  return Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
}

export function poisson(mean: number, random: Random) {
  if (mean > 30) return Math.max(0, Math.round(mean + Math.sqrt(mean) * normal(random)));
  let count = 0;
  for (let product = random(); product > Math.exp(-mean); product *= random()) count++;
  return count;
}

/** A factor around 1. With a spread of 0.7, one in twenty is above 3. */
export function wobble(spread: number, random: Random) {
  return Math.exp(spread * normal(random));
}

/** From 0.2 at night to 1.8 in the afternoon. */
export function rhythm(time: number) {
  return 1 - 0.8 * Math.cos((2 * Math.PI * (time - DAY / 8)) / DAY);
}

export interface Service {
  perMinute: (time: number) => number;
  errorRatio: (time: number) => number;
}

/** Intervals between these boundaries, with events drawn minute by minute in the short ones. */
export function simulate(boundaries: number[], service: Service, random: Random): Interval[] {
  return intervalsOf(boundaries).map((interval) => {
    let [good, bad] = [0, 0];
    const step = Math.max(MINUTE, (interval.end - interval.start) / 12);
    for (const { start, end } of intervalsOf(gridBoundaries(interval, step))) {
      const events = (service.perMinute(start) * (end - start)) / MINUTE;
      const ratio = Math.min(1, service.errorRatio(start));
      good += poisson(events * (1 - ratio), random);
      bad += poisson(events * ratio, random);
    }
    return { ...interval, total: good + bad, bad };
  });
}
