import { boundariesFor } from '../../../src/core/engine/boundaries';
import { judge } from '../../../src/core/engine/judge';
import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import {
  ago,
  AT,
  type Burst,
  codesOf,
  judgeOne,
  measured,
  only,
  sloWith,
  steady,
  timelineOf,
  USUAL_RULES,
} from './fixtures';

describe('the budget', () => {
  test('is exactly spent, and the objective met, by 1 bad in 1,000 at 99.9%', () => {
    expect(judgeOne({ target: 0.999 }, [[ago(DAY), 1, 1000]])).toMatchObject({
      status: 'ok',
      sli: 0.999,
      budget: { remaining: 0, allowedBad: 1, hoursToExhaustion: 0 },
    });
  });

  test('comes from summed counts, not from a mean of ratios', () => {
    const result = judgeOne({}, [
      [ago(9 * HOUR), 1, 2],
      [ago(2 * HOUR), 9, 9998],
    ]);
    expect(result).toMatchObject({
      total: 10_000,
      bad: 10,
      sli: 0.999,
      budget: { remaining: 0.9 },
    });
  });

  test('is untroubled by windows without traffic', () => {
    const result = judgeOne({ alerts: USUAL_RULES }, [
      [ago(9 * DAY), 2, 500],
      [ago(5 * DAY), 3, 500],
    ]);
    expect(result).toMatchObject({
      status: 'ok',
      budget: { remaining: 0.5, hoursToExhaustion: null },
    });
    expect(result.windows[0]).toEqual({
      window: '5m',
      total: 0,
      bad: 0,
      charged: 0,
      burnRate: null,
    });
  });

  test('goes below zero when overspent', () => {
    expect(judgeOne({}, [[ago(DAY), 20, 1000]])).toMatchObject({
      status: 'exhausted',
      severity: 'none',
      reason: '98.00% is below the target of 99%: 20 bad where the budget allows 10.',
      budget: { remaining: -1, hoursToExhaustion: 0 },
    });
  });

  test('never seems to allow as many bad events as overspent it', () => {
    expect(judgeOne({}, [[ago(DAY), 1000, 99_960]]).reason).toMatch(/1,000 bad .* allows 999\./);
  });

  test("lasts as long as the last hour's burn rate lets it", () => {
    const result = judgeOne({ target: 0.999 }, [
      [ago(DAY), 372, 998_600],
      [ago(MINUTE), 28, 1400],
    ]);
    expect(result.budget).toEqual({
      remaining: 0.6,
      allowedBad: 1000,
      hoursToExhaustion: 21.6,
      recoversAt: null,
      projectedRemaining: null,
    });
    expect(result.windows).toEqual([
      { window: '1h', total: 1400, bad: 28, charged: 0, burnRate: 20 },
    ]);
  });

  test('leaves out an event at the start of the period and takes one at its end', () => {
    expect(
      judgeOne({}, [
        [ago(30 * DAY), 7, 7],
        [AT, 1, 500],
      ]),
    ).toMatchObject({ bad: 1, total: 500 });
  });

  test('is unknown, but no trouble, for a service that is scraped and idle', () => {
    const result = judgeOne({ alerts: USUAL_RULES }, []);
    expect(result).toMatchObject({
      status: 'ok',
      total: 0,
      sli: null,
      budget: { remaining: null },
    });
    expect(codesOf(result)).toEqual(['no_traffic']);
  });
});

describe('time slices', () => {
  const probe = {
    indicator: {
      kind: 'time_slices',
      query: 'up',
      every: MINUTE,
      goodWhen: { op: '==', value: 1 },
    },
    period: { kind: 'rolling', length: DAY, timezone: 'UTC' },
  } as const;

  test('have a budget in minutes', () => {
    const { budget } = judgeOne(probe, [[ago(2 * HOUR), 3, 1440]], { unit: 'slices' });
    expect(budget.minutes).toEqual({ allowed: 14.4, remaining: 11.4, missing: 0 });
    expect(budget.remaining).toBeCloseTo(0.7917, 4);
  });

  test('report missing minutes apart', () => {
    const history = { bursts: steady(20 * HOUR, 0, 1), scraped: { start: ago(20 * HOUR) } };
    const { budget } = judgeOne(probe, history, { unit: 'slices' });
    expect(budget.minutes).toEqual({ allowed: 12, remaining: 12, missing: 240 });
  });

  test('that are longer than the short window show recovery also between two of them', () => {
    const indicator = { ...probe.indicator, every: 10 * MINUTE };
    const slices: Burst[] = [
      [ago(27 * MINUTE), 1, 1],
      [ago(17 * MINUTE), 1, 1],
      [ago(7 * MINUTE), 0, 1],
    ];
    const { alerts } = judgeOne({ indicator, alerts: USUAL_RULES }, slices, { unit: 'slices' });
    expect(alerts[0]).toMatchObject({ shortWindow: '5m', shortValue: 0, firing: false });
  });

  test('are not stale while a long slice is under way', () => {
    const hourly = { ...probe, indicator: { ...probe.indicator, every: HOUR } };
    const endedAgo = (age: number) =>
      judgeOne(hourly, { bursts: [], scraped: { end: ago(age) } }, { unit: 'slices' }).status;
    expect([endedAgo(59 * MINUTE), endedAgo(61 * MINUTE)]).toEqual(['ok', 'no_data']);
  });
});

test('a ready ratio shows no event counts, and no minimum count holds it back', () => {
  const result = judgeOne(
    {
      indicator: { kind: 'ratio', query: 'r', of: 'bad' },
      alerts: USUAL_RULES,
      minimumEvents: 1e6,
    },
    steady(HOUR, 12, 60),
    { unit: 'ratio' },
  );
  expect(result).toMatchObject({ status: 'critical', total: null, bad: null, sli: 0.8 });
  expect(result.budget.allowedBad).toBeNull();
  expect(result.windows[0]).toEqual({
    window: '5m',
    total: null,
    bad: null,
    charged: 0,
    burnRate: 20,
  });
  expect(codesOf(result)).toContain('no_event_counts');
});

test('each error category has a remainder of its own', () => {
  const shares = { server: 0.6, timeout: 0.3, semantic: 0.1 };
  const slo = sloWith({
    categories: Object.entries(shares).map(([name, share]) => ({ name, share, bad: [] })),
  });
  const having = (...bad: number[]) =>
    timelineOf(
      boundariesFor(slo, AT),
      bad.map((count) => ({ bursts: [[ago(DAY), count, 10_000]] })),
    );
  const neverSeen = { ...having(), notes: [{ code: 'no_data', message: 'Nothing matched.' }] };
  const measurements = measured(having(75), { categories: [having(30), having(45), neverSeen] });

  const result = only(judge(slo, measurements, AT));
  expect(result.categories).toEqual([
    { name: 'server', share: 0.6, bad: 30, allowedBad: 60, remaining: 0.5 },
    { name: 'timeout', share: 0.3, bad: 45, allowedBad: 30, remaining: -0.5 },
    { name: 'semantic', share: 0.1, bad: 0, allowedBad: 10, remaining: 1 },
  ]);
  expect(result.status).toBe('ok');
  expect(result.notes).toEqual([
    { code: 'category_overspent', message: 'Over its share of the budget: timeout (-50% left).' },
  ]);
});
