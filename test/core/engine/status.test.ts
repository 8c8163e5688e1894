import { boundariesFor } from '../../../src/core/engine/boundaries';
import { gate } from '../../../src/core/engine/gate';
import { judge } from '../../../src/core/engine/judge';
import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import {
  ago,
  AT,
  type Burst,
  codesOf,
  judgeGroups,
  judgeOne,
  measured,
  only,
  sloWith,
  steady,
  timelineOf,
  USUAL_RULES,
} from './fixtures';

const healthy: Burst[] = [[ago(10 * DAY), 2, 1000]];
const overspent: Burst[] = [[ago(10 * DAY), 20, 1000]];
const dark = (bursts: Burst[]) => ({ bursts, scraped: { end: ago(2 * HOUR) } });
const failed = only(
  judge(
    sloWith({ alerts: USUAL_RULES }),
    { kind: 'failed', note: { code: 'x', message: 'Refused.' } },
    AT,
  ),
);

describe('missing data', () => {
  test('is never a full budget, and passes on the diagnosis', () => {
    const note = { code: 'no_data', message: 'job="shpo" matches nothing.' };
    const timeline = { ...timelineOf(boundariesFor(sloWith(), AT), []), notes: [note] };
    expect(only(judge(sloWith(), measured(timeline), AT))).toMatchObject({
      status: 'no_data',
      reason: note.message,
      notes: [note],
      total: null,
      sli: null,
      period: { coverage: 0 },
      budget: { remaining: null },
    });
  });

  test('since two hours ago still shows the budget', () => {
    const result = judgeOne({}, dark(healthy));
    expect(result).toMatchObject({ status: 'no_data', budget: { remaining: 0.8 } });
    expect(result.reason).toMatch(/^No samples of requests_total for 2h /);
  });

  test('is judged by stale_after', () => {
    expect(judgeOne({ staleAfter: 26 * HOUR }, dark(healthy))).toMatchObject({
      status: 'ok',
      notes: [],
    });
  });

  test('outranks a warning, but neither a critical alert nor a spent budget', () => {
    const burning = (bad: number) =>
      dark([
        [ago(9 * DAY), 0, 1e9],
        [ago(3 * HOUR), bad, 100],
      ]);
    const statuses = [burning(2), burning(50), dark(overspent)].map(
      (history) => judgeOne({ alerts: USUAL_RULES }, history).status,
    );
    expect(statuses).toEqual(['no_data', 'critical', 'exhausted']);
  });

  test('for half the period is noted, and no_data only on demand', () => {
    const history = { bursts: healthy, scraped: { start: ago(15 * DAY) } };
    expect(judgeOne({}, history)).toMatchObject({
      status: 'ok',
      period: { coverage: 0.5 },
      budget: { remaining: 0.8 },
      notes: [{ code: 'partial_period', message: 'Data covers 50% of the period (15d of 30d).' }],
    });
    expect(judgeOne({}, history, { minCoverage: 0.5 }).status).toBe('ok');
    expect(judgeOne({}, history, { minCoverage: 0.51 }).status).toBe('no_data');
  });
});

describe('groups', () => {
  const slo = sloWith({ groupBy: ['tenant'] });
  const tenant = (name: string, bursts: Burst[], end?: number) => ({
    group: { tenant: name },
    bursts,
    scraped: end ? { end } : {},
  });

  test('are judged apart, and the worst sets the exit code', () => {
    const results = judgeGroups(slo, [
      tenant('a', [[AT, 0, 9000]]),
      tenant('b', overspent),
      tenant('c', []),
    ]);
    expect(results.map(({ status, budget }) => [status, budget.remaining])).toEqual([
      ['ok', 1],
      ['exhausted', -1],
      ['ok', null],
    ]);
    expect(gate(results)).toBe(1);
  });

  test('that ended are noted while others carry on, whatever coverage is asked for', () => {
    const results = judgeGroups(slo, [tenant('a', healthy), tenant('b', healthy, ago(9 * DAY))], {
      minCoverage: 0.9,
    });
    expect(results.map(({ status }) => status)).toEqual(['ok', 'ok']);
    expect(results.map(codesOf)).toEqual([[], ['group_ended', 'partial_period']]);
  });

  test('that ended before the period are left out', () => {
    const results = judgeGroups(slo, [tenant('a', healthy), tenant('b', [], ago(30 * DAY))]);
    expect(only(results).group).toEqual({ tenant: 'a' });
  });

  test('that all ended are missing data', () => {
    const results = judgeGroups(
      slo,
      ['a', 'b'].map((name) => tenant(name, healthy, ago(HOUR))),
    );
    expect(results.map(({ status }) => status)).toEqual(['no_data', 'no_data']);
  });
});

describe('errors', () => {
  test('keep the shape of a result, with every figure unknown', () => {
    expect(failed).toMatchObject({
      status: 'error',
      severity: 'none',
      reason: 'Refused.',
      sli: null,
    });
    expect(failed.windows.map(({ window }) => window)).toEqual([
      '5m',
      '30m',
      '1h',
      '2h',
      '6h',
      '1d',
      '3d',
    ]);
    expect(failed.alerts.map(({ firing }) => firing)).toEqual([false, false, false, false]);
  });

  test.each<[string, Burst[], RegExp]>([
    ['bad above total', [[ago(DAY), 11, 10]], /11 bad events in a total of 10 in the period/],
    ['bad without a total', [[ago(DAY), 1, 0]], /1 bad events in a total of 0/],
    ['good above total', [[ago(DAY), -10, 1000]], /1,010 good events in a total of 1,000/],
    [
      'a total that stopped an hour ago',
      [
        [ago(DAY), 900, 1e6],
        [AT, -600, 0],
      ],
      /in the last 1h/,
    ],
  ])('include %s', (_, bursts, reason) => {
    const result = judgeOne({}, bursts);
    expect(result).toMatchObject({
      status: 'error',
      sli: null,
      notes: [{ code: 'contradiction' }],
    });
    expect(result.reason).toMatch(reason);
  });

  test('include a ratio that is really a percentage', () => {
    expect(judgeOne({}, [[AT, -98 * 60, 60]], { unit: 'ratio' }).reason).toMatch(/outside 0 to 1/);
  });

  test('do not include good and total being scraped a moment apart', () => {
    const result = judgeOne({ alerts: USUAL_RULES }, [
      [ago(DAY), 0, 4e7],
      ...steady(HOUR, 0, 1000),
      [AT, -900, 0],
    ]);
    expect(result).toMatchObject({ status: 'ok', bad: 0, sli: 1, budget: { remaining: 1 } });
  });
});

describe('the gate', () => {
  test('cannot tell without results, whatever the policy', () => {
    expect([gate([]), gate([], { failOn: 'never', onNoData: 'pass' })]).toEqual([3, 3]);
  });

  const burning = (bad: number) =>
    judgeOne({ alerts: USUAL_RULES }, [
      [ago(9 * DAY), 0, 1e9],
      [ago(MINUTE), bad, 100],
    ]);
  const results = {
    ok: judgeOne({}, healthy),
    warning: burning(2),
    critical: burning(50),
    exhausted: judgeOne({}, overspent),
    stale: judgeOne({}, dark(healthy)),
    staleAndExhausted: judgeOne({}, dark(overspent)),
    error: failed,
  };

  test.each<[(keyof typeof results)[], Parameters<typeof gate>[1], number]>([
    [['ok', 'warning'], {}, 0],
    [['warning'], { failOn: 'warning' }, 1],
    [['critical'], { failOn: 'warning' }, 1],
    [['critical'], { minBudget: 'off' }, 1],
    [['exhausted'], {}, 1],
    [['exhausted'], { minBudget: 'off' }, 0],
    [['exhausted'], { minBudget: -1 }, 0],
    [['critical', 'exhausted'], { failOn: 'never', minBudget: 0.5 }, 0],
    [['ok'], { minBudget: 0.8 }, 0],
    [['ok'], { minBudget: 0.81 }, 1],
    [['ok', 'stale'], {}, 3],
    [['stale'], { onNoData: 'pass' }, 0],
    [['stale'], { onNoData: 'pass', minBudget: 0.9 }, 1],
    [['error'], { onNoData: 'pass', failOn: 'never' }, 3],
    [['error', 'stale', 'critical'], {}, 1],
    [['staleAndExhausted'], { minBudget: 'off' }, 3],
    [['staleAndExhausted'], { minBudget: 'off', onNoData: 'pass' }, 0],
  ])('makes of %j under %j the exit code %d', (names, policy, code) => {
    expect(
      gate(
        names.map((name) => results[name]),
        policy,
      ),
    ).toBe(code);
  });
});

describe('a service with data for under 5% of its period', () => {
  const judged = (bad: number, age: number, unit?: 'ratio', minBudget = 0) => {
    const history = { bursts: [[AT, bad, 400]] as const, scraped: { start: ago(age) } };
    const result = judgeOne({ target: 0.999 }, history, { unit });
    return [result.status, gate([result], { minBudget })];
  };

  test('is not exhausted by failures that chance explains, whatever the minimum', () => {
    expect(judged(1, HOUR)).toEqual(['ok', 0]);
    expect(judged(3, DAY, undefined, 0.5)).toEqual(['ok', 0]);
  });
  test('is exhausted by more', () => expect(judged(5, HOUR)).toEqual(['exhausted', 1]));
  test('is judged as usual from 5% on', () => expect(judged(1, 2 * DAY)).toEqual(['exhausted', 1]));
  test("does not take a ready ratio's seconds for evidence", () => {
    expect(judged(5, HOUR, 'ratio')).toEqual(['ok', 0]);
  });
});
