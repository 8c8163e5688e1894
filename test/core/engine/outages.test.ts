import { boundariesFor } from '../../../src/core/engine/boundaries';
import { gate } from '../../../src/core/engine/gate';
import { judge } from '../../../src/core/engine/judge';
import type { Slo } from '../../../src/core/model/slo';
import { DAY, formatInstant, HOUR, MINUTE } from '../../../src/core/model/time';
import type { Gap } from '../../../src/core/model/timeline';
import { backtestResults, replayBoundaries, replaySpan } from '../../../src/features/backtest';
import { routeTo } from '../../../src/features/notify/routing';
import { reviewOf } from '../../features/report/fixtures';
import {
  ago,
  AT,
  codesOf,
  down,
  judgeGroups,
  judgeOne,
  measured,
  only,
  sloWith,
  steady,
  timelineOf,
  USUAL_RULES,
} from './fixtures';

const period = { kind: 'rolling', length: DAY, timezone: 'UTC' } as const;
const DAILY = { period, alerts: USUAL_RULES.slice(0, 2) };
const CHARGED = { ...DAILY, whenDown: 'bad' } as const;
const TRAFFIC = steady(3 * DAY, 0, 1000);
const NIGHT = down(10 * HOUR, 10 * HOUR - 100 * MINUTE);

const served = (...gaps: Gap[]) => ({ bursts: TRAFFIC, gaps });
const once = (from: number, to: number) =>
  [{ kind: 'once', span: { start: ago(from), end: ago(to) } }] as const;

describe('every target is down now', () => {
  test('is no_data at once, long before the samples are stale', () => {
    const result = judgeOne(DAILY, served(down(5 * MINUTE, 0)));
    expect(result).toMatchObject({ status: 'no_data', budget: { remaining: 1 } });
    expect(codesOf(result)).toEqual(['targets_down']);
    expect(result.reason).toContain('Every target has been down for 5m');
    expect(gate([result])).toBe(3);
  });

  test('in one group is no group that ended', () => {
    const results = judgeGroups(sloWith(DAILY), [
      { ...served(down(HOUR, 0)), group: { zone: 'a' } },
      { ...served(), group: { zone: 'b' } },
      { bursts: [], scraped: { end: ago(HOUR) }, group: { zone: 'c' } },
    ]);
    expect(results.map((one) => [one.status, codesOf(one)[0]])).toEqual([
      ['no_data', 'targets_down'],
      ['ok', undefined],
      ['ok', 'group_ended'],
    ]);
  });

  test('keeps the gate shut when a spent budget outranks it and is forgiven', () => {
    const bursts = [...TRAFFIC, [ago(9 * HOUR), 1e5, 1e5] as const];
    const result = judgeOne(DAILY, { bursts, gaps: [down(5 * MINUTE, 0)] });
    expect([result.status, gate([result], { minBudget: 'off' })]).toEqual(['exhausted', 3]);
    const routes = routeTo('chat', [result], () => ['chat']);
    expect(routes).toMatchObject([{ status: 'no_data' }]);
  });

  test('in a member is no_data for its composite', () => {
    const members = ['cart', 'pay'].map((id) => ({ slo: sloWith({ id }), weight: 1 }));
    const slo = sloWith({ period, indicator: { kind: 'composite', method: 'journey', members } });
    const groups = [[served()], [served(), { ...served(down(5 * MINUTE, 0)), group: { a: 'b' } }]];
    const own = groups.map((one) => measured(timelineOf(boundariesFor(slo, AT), one)));
    const result = only(judge(slo, { kind: 'composite', members: own }, AT));
    expect(result).toMatchObject({ status: 'no_data', period: { gaps: [{ charged: false }] } });
    expect(result.reason).toMatch(/^pay: Every target has been down/);
  });
});

describe('a past gap', () => {
  test('with every target down is listed and noted', () => {
    const result = judgeOne(DAILY, served(NIGHT));
    expect(result).toMatchObject({ status: 'ok', total: 1_340_000, bad: 0 });
    expect(result.period.gaps).toMatchObject([
      { start: formatInstant(NIGHT.start), end: formatInstant(NIGHT.end), cause: 'targets_down' },
    ]);
    expect(codesOf(result)).toEqual(['targets_down', 'partial_period']);
  });

  test('is cut to the period, and left out when it lies before it', () => {
    const gaps = [down(30 * HOUR, 29 * HOUR), down(25 * HOUR, 23 * HOUR)];
    const result = judgeOne({ period, alerts: USUAL_RULES }, served(...gaps));
    expect(result.period.gaps.map(({ start }) => start)).toEqual([result.period.start]);
    expect(result.notes[0]?.message).toContain('was down for 1h from');
  });

  test('in maintenance is listed without a note', () => {
    const result = judgeOne({ ...DAILY, maintenance: once(11 * HOUR, 8 * HOUR) }, served(NIGHT));
    expect(result).toMatchObject({ notes: [], period: { gaps: [{ excluded: true }] } });
  });

  test('is derived from coverage where none are given, after the first sample', () => {
    const scraped = { start: ago(6 * HOUR), end: ago(HOUR) };
    const { gaps } = judgeOne(DAILY, { bursts: [], scraped }, { unit: 'estimates' }).period;
    expect(gaps).toMatchObject([
      { start: formatInstant(ago(HOUR)), end: formatInstant(AT), cause: 'no_samples' },
    ]);
  });
});

describe('when_down: bad', () => {
  test.each<[string, Gap, Partial<Slo>, number]>([
    ['the usual traffic', NIGHT, {}, 100_000],
    [
      'nothing when only the scrapes failed',
      { ...NIGHT, keptCounting: true, lostPerSecond: undefined },
      {},
      0,
    ],
    [
      'nothing for mere missing samples',
      { ...NIGHT, cause: 'no_samples', lostPerSecond: undefined },
      {},
      0,
    ],
    ['nothing for an absence', { ...NIGHT, cause: 'no_targets' }, {}, 0],
    [
      'an absence under when_absent: bad',
      { ...NIGHT, cause: 'no_targets' },
      { whenAbsent: 'bad' },
      100_000,
    ],
    ['only the time outside maintenance', NIGHT, { maintenance: once(DAY, 9 * HOUR) }, 40_000],
  ])('charges %s', (_, gap, fields, bad) => {
    const result = judgeOne({ ...CHARGED, ...fields }, served(gap));
    expect(result).toMatchObject({ bad, charged: bad, period: { gaps: [{ chargedEvents: bad }] } });
    expect(result.unadjusted?.bad ?? 100_000).toBe(100_000);
    expect(result.period.gaps[0]?.charged).toBe(bad > 0);
  });

  test('fires alerts in place of no_data, also once the samples are stale', () => {
    const result = judgeOne(CHARGED, served(down(20 * MINUTE, 0)));
    expect(result).toMatchObject({ status: 'critical', total: 1_440_000, bad: 20_000 });
    expect(result.windows).toContainEqual({
      window: '5m',
      total: 5000,
      bad: 5000,
      charged: 5000,
      burnRate: 100,
    });
    expect(result.reason).toMatch(/^Every target is down; burning 33.3× over 1h/);
    expect(codesOf(result)).toEqual(['targets_down']);
  });

  test('pages after two minutes whatever the target, and is never ok before', () => {
    const loose = { ...CHARGED, target: 0.9, minimumEvents: 1e6 };
    const after = (seconds: number) => judgeOne(loose, served(down(seconds, 0)));
    expect([after(60).status, after(120).status]).toEqual(['no_data', 'critical']);
    expect(after(120).reason).toMatch(/^Every target is down; .* of the budget is left/);
  });

  test('charges a calendar period that began during the outage for its own part', () => {
    const calendar = { kind: 'calendar', unit: 'day', timezone: 'UTC' } as const;
    const slo = { ...CHARGED, period: calendar, alerts: USUAL_RULES };
    const today = AT % DAY;
    expect(judgeOne(slo, served(down(today + HOUR, 0))).bad).toBe((today / MINUTE) * 1000);
  });

  test('gives a report and a backtest the counts of a check', () => {
    const histories = [served(NIGHT)];
    const report = only(reviewOf('current', { slo: CHARGED, histories }));
    expect(report).toMatchObject({ verdict: 'missed', bad: 100_000 });
    expect(report.incidents).toMatchObject([{ bad: 100_000 }]);

    const slo = sloWith(CHARGED);
    const span = replaySpan(slo, AT);
    const measurements = measured(timelineOf(replayBoundaries(slo, span), histories));
    const replay = only(backtestResults(slo, measurements, span, []));
    expect(replay).toMatchObject({ bad: 100_000, gaps: [{ charged: true }] });
    expect(replay.episodes).toMatchObject([{ onset: formatInstant(NIGHT.start), bad: 100_000 }]);
    expect(codesOf(replay)).toContain('targets_down');
  });

  test('is a part of its own in a breakdown', () => {
    const cells = ['a', 'b'].map((handler) => ({
      bursts: steady(DAY, 1, 500),
      group: { handler },
    }));
    const histories = [{ bursts: steady(DAY, 2, 1000), gaps: [NIGHT] }];
    const given = { histories, cells: cells.map((one) => ({ ...one, gaps: [NIGHT] })) };
    const result = only(reviewOf('current', { slo: CHARGED, ...given, by: ['handler'] }));
    expect(result.breakdowns[0]?.parts.map(({ value, bad }) => [value, bad])).toEqual([
      ['(targets down)', 100_000],
      ['a', 1340],
      ['b', 1340],
    ]);
    expect(codesOf(result)).not.toContain('no_breakdown');
  });
});

test('an outage at the end of a past period is a past one', () => {
  const midnight = AT % DAY;
  const histories = [served(down(midnight + HOUR, midnight - HOUR))];
  const result = only(reviewOf('yesterday', { slo: DAILY, histories }));
  expect(result.verdict).toBe('met');
  expect(result.reason).toContain('Every target was down for 1h');
});
