import { boundariesFor } from '../../../src/core/engine/boundaries';
import { judge } from '../../../src/core/engine/judge';
import type { Result } from '../../../src/core/model/result';
import type { ImmediateRule } from '../../../src/core/model/slo';
import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import {
  ago,
  AT,
  burnRule,
  type Burst,
  codesOf,
  type History,
  judgeOne,
  measured,
  only,
  sloWith,
  steady,
  timelineOf,
  USUAL_RULES,
} from './fixtures';

const calmMonth: Burst = [ago(10 * DAY), 0, 1e9];
const firing = ({ alerts }: Result) => alerts.filter((one) => one.firing).map((one) => one.window);
const fast = burnRule(HOUR, 5 * MINUTE, 14.4);

describe('a burn-rate rule', () => {
  test('fires at exactly its threshold, unless it is strict', () => {
    const history = [calmMonth, ...steady(HOUR, 144, 10_000)];
    expect(judgeOne({ target: 0.999, alerts: [fast] }, history)).toMatchObject({
      status: 'critical',
      severity: 'critical',
      alerts: [{ window: '1h', shortWindow: '5m', value: 14.4, shortValue: 14.4, firing: true }],
    });
    expect(judgeOne({ target: 0.999, alerts: [{ ...fast, strict: true }] }, history).status).toBe(
      'ok',
    );
  });

  test('stops once the short window has recovered, unless it has only one window', () => {
    const history: Burst[] = [calmMonth, [ago(30 * MINUTE), 500, 1000], [AT, 0, 100]];
    expect(firing(judgeOne({ alerts: [fast] }, history))).toEqual([]);
    expect(firing(judgeOne({ alerts: [burnRule(HOUR, null, 14.4)] }, history))).toEqual(['1h']);
  });

  test('is not fired by the short window alone', () => {
    const history: Burst[] = [calmMonth, [ago(30 * MINUTE), 0, 10_000], [AT, 100, 100]];
    expect(firing(judgeOne({ alerts: [fast] }, history))).toEqual([]);
  });

  test('goes by the long window when samples are late, and says that the short one is unknown', () => {
    const end = ago(8 * MINUTE);
    const bursts = [calmMonth, ...steady(3 * HOUR, 200, 1000, end)];
    const result = judgeOne({ alerts: [fast] }, { bursts, scraped: { end } });
    expect(result.alerts).toMatchObject([{ value: 20, shortValue: null, firing: true }]);
    expect(codesOf(result)).toEqual(['late_data', 'no_samples']);
  });

  test('of the slowest tier is the only one to fire at a steady burn of 2', () => {
    const history = steady(4 * DAY, 20, 1000);
    const result = judgeOne({ alerts: USUAL_RULES }, history);
    expect(firing(result)).toEqual(['3d']);
    expect(result).toMatchObject({ status: 'exhausted', severity: 'warning' });
    expect(judgeOne({ alerts: USUAL_RULES.slice(0, 3) }, history)).toMatchObject({
      severity: 'none',
      budget: { remaining: -1 },
    });
  });

  test('says how fast the budget burns and how long it lasts', () => {
    const history: Burst[] = [[ago(DAY), 0, 994_000], ...steady(HOUR, 20, 100)];
    expect(judgeOne({ alerts: [fast] }, history).reason).toBe(
      'Burning 20× over 1h and 20× over 5m (alert at 14.4×); ' +
        "88% of the budget is left, enough for 1d 7h at the last hour's rate.",
    );
  });
});

describe('the minimum count', () => {
  const history: Burst[] = [
    [ago(DAY), 0, 996],
    [ago(30 * MINUTE), 0, 3],
    [AT, 1, 1],
  ];

  test('holds a rule back visibly, and leaves the figures alone', () => {
    const result = judgeOne({ alerts: [fast], minimumEvents: 20 }, history);
    expect(result).toMatchObject({ status: 'ok', budget: { remaining: 0.9 } });
    expect(result.alerts).toMatchObject([
      { value: 25, shortValue: 100, firing: false, heldBack: true },
    ]);
    expect(codesOf(result)).toEqual(['held_back']);
  });

  test.each([0, 4])('of %d is reached by four events', (minimumEvents) => {
    expect(judgeOne({ alerts: [fast], minimumEvents }, history).status).toBe('critical');
  });
});

test('a rate-based rule compares the error ratio, whatever the target', () => {
  const rule = {
    kind: 'rate_based',
    window: 5 * MINUTE,
    threshold: 0.001,
    severity: 'warning',
    notify: [],
  } as const;
  const statusAt = (total: number, minimumEvents = 0) =>
    judgeOne({ alerts: [rule], minimumEvents }, [calmMonth, [AT, 3, total]]).status;
  expect([statusAt(3000), statusAt(3001), statusAt(3000, 5000)]).toEqual(['warning', 'ok', 'ok']);
});

describe('an immediate rule', () => {
  const rule: ImmediateRule = {
    kind: 'immediate',
    condition: 'Money is lost',
    selector: { metric: 'lost_total', matchers: [] },
    window: 5 * MINUTE,
    severity: 'critical',
    notify: ['finance'],
  };
  const slo = sloWith({ alerts: [fast, rule], minimumEvents: 100 });
  const judged = (traffic: History[], lost: History[]) => {
    const boundaries = boundariesFor(slo, AT);
    return judge(
      slo,
      measured(timelineOf(boundaries, traffic), { immediate: [timelineOf(boundaries, lost)] }),
      AT,
    );
  };
  const calm = { bursts: [calmMonth] };
  const once: Burst[] = [[AT, 0, 1]];

  test('fires on one event in its window, whatever the minimum count', () => {
    const result = only(judged([calm], [{ bursts: once }]));
    expect(result.status).toBe('critical');
    expect(result.reason).toMatch(/^"Money is lost" happened once in the last 5m/);
    expect(only(judged([calm], [{ bursts: [[ago(5 * MINUTE), 0, 1]] }])).status).toBe('ok');
    expect(only(judged([calm], [])).status).toBe('ok');
  });

  test("fires although the SLO's own metric is missing", () => {
    expect(only(judged([], [{ bursts: once }])).status).toBe('critical');
  });

  test('fires for its own group, or for all when it has none of theirs', () => {
    const zones = ['a', 'b'].map((zone) => ({ ...calm, group: { zone } }));
    const statuses = (zone: string) =>
      judged(zones, [{ bursts: once, group: { zone } }]).map(({ status }) => status);
    expect(statuses('b')).toEqual(['ok', 'critical']);
    expect(statuses('')).toEqual(['critical', 'critical']);
  });
});
