// Releases with random errors, judged as `slo verify --for 30m` would: every 30 seconds.
import { burstSize, groundOf, sinceLastChange } from '../../../src/features/verify/evidence';
import { VERDICT_ON } from '../../../src/features/verify/types';

const LIMITS = { target: 0.999, maxBurn: 3, groups: 1 };
const RUNS = Number(process.env.SLO_SIMULATION_RUNS ?? 200);
const EVERY = process.env.SLO_SIMULATION_RUNS ? 1 : 10;
const [LOOKS_BEFORE, LOOKS] = [120, 60];

function generator(seed) {
  return () => {
    seed = (seed + 0x6d2b79f5) | 0;
    let bits = Math.imul(seed ^ (seed >>> 15), seed | 1);
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
    return ((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32;
  };
}

function poisson(mean, random) {
  let count = 0;
  for (let time = -Math.log(random()); time < mean; time -= Math.log(random())) count++;
  return count;
}

const add = (a, b = { total: 0, bad: 0 }) => ({ total: a.total + b.total, bad: a.bad + b.bad });
const minutes = (halves) => halves.flatMap((one, i) => (i % 2 ? [] : add(one, halves[i + 1])));

/** A burn rate is a number, or a function of the minutes since the release. */
function simulate({ candidate, baseline, burst = 1, hasCanary = true, rest = 9000 }) {
  const random = generator(1);
  const halfMinutes = (from, to, perMinute, burn) =>
    Array.from({ length: to - from }, (_, i) => {
      const ratio = (typeof burn === 'number' ? burn : burn((from + i) / 2)) * 0.001;
      return {
        total: perMinute / 2,
        bad: burst * poisson((perMinute * ratio) / 2 / burst, random),
      };
    });
  const [fails, passes] = [[], []];
  for (let run = 0; run < RUNS; run++) {
    const history = minutes(halfMinutes(-LOOKS_BEFORE, 0, hasCanary ? rest : 1000, baseline));
    const own = halfMinutes(0, LOOKS, 1000, candidate);
    const others = hasCanary ? halfMinutes(0, LOOKS, rest, baseline) : [];
    const verdicts = [];
    let usual, seen;
    while (verdicts.length < LOOKS && !verdicts.includes('fail')) {
      const [ours, theirs] = [own, others].map((all) => minutes(all.slice(0, verdicts.length + 1)));
      // What is usual changes slowly, so the quick run works it out only every five minutes.
      if (verdicts.length % EVERY === 0) {
        usual = sinceLastChange([...history, ...theirs]);
        seen = burstSize(usual);
      }
      const sides = hasCanary
        ? { candidate: ours, baseline: theirs }
        : { candidate: [ours.reduce((a, b) => add(a, b))], baseline: usual };
      const ground = groundOf({ ...sides, isConcurrent: hasCanary, burst: seen }, LIMITS);
      verdicts.push(VERDICT_ON[ground]);
    }
    if (verdicts.includes('fail')) fails.push(verdicts.length / 2);
    if (verdicts.includes('pass')) passes.push((verdicts.indexOf('pass') + 1) / 2);
  }
  const median = (times) => times.sort((a, b) => a - b)[times.length >> 1];
  const shares = { fail: fails.length / RUNS, pass: passes.length / RUNS };
  if (process.env.SLO_SIMULATION_RUNS) {
    const figures = JSON.stringify({ ...shares, toFail: median(fails), toPass: median(passes) });
    process.stdout.write(`${expect.getState().currentTestName}: ${figures}\n`);
  }
  return shares;
}

describe.each([
  ['a canary', true],
  ['after against before', false],
])('%s', (_, hasCanary) => {
  test('passes when healthy', () => {
    const { fail, pass } = simulate({ candidate: 0.5, baseline: 0.5, hasCanary });
    expect(fail).toBeLessThanOrEqual(0.01);
    expect(pass).toBeGreaterThanOrEqual(0.99);
  });

  test.each([1, 3])('in bursts of ten, with both sides at %s×, fails at most 5%%', (burn) => {
    const { fail } = simulate({ candidate: burn, baseline: burn, burst: 10, hasCanary });
    expect(fail).toBeLessThanOrEqual(0.05);
  });

  test('with both sides at 1×, fails at most 1%', () => {
    expect(simulate({ candidate: 1, baseline: 1, hasCanary }).fail).toBeLessThanOrEqual(0.01);
  });

  test('with both sides at --max-burn, fails and passes at most 1%', () => {
    const { fail, pass } = simulate({ candidate: 3, baseline: 3, hasCanary });
    expect(Math.max(fail, pass)).toBeLessThanOrEqual(0.01);
  });

  test('at --max-burn beside a healthy baseline, passes at most 1%', () => {
    expect(simulate({ candidate: 3, baseline: 0.5, hasCanary }).pass).toBeLessThanOrEqual(0.01);
  });

  test('at 6×, fails at least 99% and passes at most 1%', () => {
    const { fail, pass } = simulate({ candidate: 6, baseline: 1, hasCanary });
    expect(fail).toBeGreaterThanOrEqual(0.99);
    expect(pass).toBeLessThanOrEqual(0.01);
  });
});

describe('a canary in a shared outage', () => {
  const outage = (minute) => (minute >= 5 && minute < 20 ? 50 : 0.5);

  test('fails at most 1%', () => {
    expect(simulate({ candidate: outage, baseline: outage }).fail).toBeLessThanOrEqual(0.01);
  });

  test('fails at most 1% when it is scraped first', () => {
    const candidate = (minute) => outage(minute + 1);
    expect(simulate({ candidate, baseline: outage }).fail).toBeLessThanOrEqual(0.01);
  });

  test('fails at most 5% in bursts of ten, with half of the traffic', () => {
    const { fail } = simulate({ candidate: outage, baseline: outage, burst: 10, rest: 1000 });
    expect(fail).toBeLessThanOrEqual(0.05);
  });
});
