// Workers that answer scrapes in turn must be caught, and healthy shapes that also fall often must not.
import fc from 'fast-check';
import { countProcess } from '../../../src/core/measure/counters/count';
import { HOUR } from '../../../src/core/model/time';

const BEGIN = 1_800_000_000;
const NONE = { times: [], values: [] };

/** The values of a process's series at one scrape. */
type Scrape = (seconds: number, i: number) => number[];

function isUncountable(interval: number, hasStartTime: boolean, scrape: Scrape) {
  const times = Array.from({ length: (3 * HOUR) / interval }, (_, i) => BEGIN + 7 + i * interval);
  const rows = times.map((time, i) => scrape(time - BEGIN, i));
  const counted = countProcess({
    counters: rows[0].map((_, k) => ({ metric: 'x', times, values: rows.map((row) => row[k]) })),
    otherCounters: [],
    startTimes: hasStartTime ? { times, values: times.map(() => BEGIN - HOUR) } : NONE,
    ...{ up: NONE, pushTimes: NONE, scrapedElsewhere: NONE },
  });
  return counted.some(({ doubts }) => doubts.some(({ ambiguity }) => ambiguity === 'falls_often'));
}

function randomFrom(seed: number) {
  let state = seed;
  return () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
}

interface Shape {
  interval: number;
  hasStartTime: boolean;
  /** Events per second. */
  pace: number;
  /** From 2 to 12. */
  size: number;
  random: () => number;
}

function always(expected: boolean, scrapeOf: (shape: Shape) => Scrape) {
  const shapes = fc.record({
    interval: fc.constantFrom(15, 30, 60),
    hasStartTime: fc.boolean(),
    pace: fc.constantFrom(0.3, 5, 400),
    size: fc.integer({ min: 2, max: 12 }),
    seed: fc.integer({ min: 1000, max: 1e9 }),
  });
  const holds = fc.property(shapes, ({ seed, ...shape }) => {
    const scrape = scrapeOf({ ...shape, random: randomFrom(seed) });
    return isUncountable(shape.interval, shape.hasStartTime, scrape) === expected;
  });
  return () => fc.assert(holds, { seed: 1, numRuns: 60 });
}

/** A good and a bad series that grow unevenly. */
function counting({ interval, pace, random }: Shape) {
  let [good, bad] = [0, 0];
  return {
    reset: () => ([good, bad] = [0, 0]),
    next(share = 1) {
      good += Math.round(share * interval * pace * (0.5 + random()));
      bad += Number(random() < 0.3 * share);
      return [good, bad];
    },
  };
}

describe('is no counter:', () => {
  const worker = (n: number, seconds: number, pace: number) => [
    Math.floor((n + 1) * pace * (seconds + HOUR)),
  ];
  test(
    'workers in any order',
    always(
      true,
      ({ size, pace, random }) =>
        (at) =>
          worker(Math.floor(random() * size), at, pace),
    ),
  );
  test(
    'workers in turn, from the least busy to the most',
    always(
      true,
      ({ size, pace }) =>
        (at, i) =>
          worker(3 ** (i % (2 + (size % 5))), at, pace),
    ),
  );
  test(
    'equally busy workers with different failures',
    always(true, ({ size, pace, random }) => (at) => [
      ...worker(0, at, pace),
      Math.floor(random() * size) * 3,
    ]),
  );
  test(
    'a gauge',
    always(true, ({ pace, random }) => () => [Math.round(20 * pace * random())]),
  );
});

describe('is a counter:', () => {
  test(
    'a crash loop without a start time, or a counter that its process resets',
    always(false, (shape) => {
      const { reset, next } = counting(shape);
      let left = 0;
      return () => {
        if (left-- > 0) return next();
        left = shape.size + Math.floor(shape.random() * 3);
        reset();
        return next(shape.random());
      };
    }),
  );
  test(
    'two replicas that write to one series, one of them late',
    always(false, (shape) => {
      const { next } = counting(shape);
      const rows = [next(), next()];
      return () => rows[rows.push(next()) - (shape.random() < 0.5 ? 1 : 3)];
    }),
  );
  test(
    'a series that often reads 0 for one scrape',
    always(false, (shape) => {
      const { next } = counting(shape);
      return (_, i) => next().map((value) => (i % (shape.size + 3) === 0 ? 0 : value));
    }),
  );
});
