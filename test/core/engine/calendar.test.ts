import { boundariesFor } from '../../../src/core/engine/boundaries';
import { describePeriod, excludedSpans, wholePeriod } from '../../../src/core/model/period';
import type { CalendarPeriod } from '../../../src/core/model/slo';
import { DAY, formatInstant, HOUR, MINUTE, type Span } from '../../../src/core/model/time';
import {
  ago,
  AT,
  burnRule,
  type Burst,
  judgeOne,
  sloWith,
  steady,
  time,
  USUAL_RULES,
} from './fixtures';

const calendar = (unit: CalendarPeriod['unit'], timezone = 'UTC'): CalendarPeriod => ({
  kind: 'calendar',
  unit,
  timezone,
});
const written = ({ start, end }: Span) =>
  `${formatInstant(start)} ${formatInstant(end)}`.replaceAll(':00Z', '');

describe('calendar periods', () => {
  test.each([
    ['week', 'UTC', '2026-05-24T23:59:59Z', '2026-05-18T00:00 2026-05-25T00:00'],
    ['week', 'Europe/Berlin', '2026-03-29T12:00:00Z', '2026-03-22T23:00 2026-03-29T22:00'],
    ['day', 'America/New_York', '2026-11-01T12:00:00Z', '2026-11-01T04:00 2026-11-02T05:00'],
    ['day', 'America/Santiago', '2026-09-06T12:00:00Z', '2026-09-06T04:00 2026-09-07T03:00'],
    ['month', 'America/New_York', '2026-06-01T02:00:00Z', '2026-05-01T04:00 2026-06-01T04:00'],
    ['month', 'Asia/Kathmandu', '2028-02-10T00:00:00Z', '2028-01-31T18:15 2028-02-29T18:15'],
    ['quarter', 'Australia/Lord_Howe', '2026-05-20T00:00:00Z', '2026-03-31T13:00 2026-06-30T13:30'],
    ['year', 'Pacific/Kiritimati', '2026-12-31T11:00:00Z', '2026-12-31T10:00 2027-12-31T10:00'],
  ] as const)('the %s in %s at %s is %s', (unit, zone, at, span) => {
    expect(written(wholePeriod(calendar(unit, zone), time(at)))).toBe(span);
  });

  test('repeat from an anchor', () => {
    const period = {
      ...calendar('month'),
      anchor: { start: time('2025-12-31T06:00:00Z'), count: 2 },
    };
    expect(written(wholePeriod(period, time('2026-03-05T00:00:00Z')))).toBe(
      '2026-02-28T06:00 2026-04-30T06:00',
    );
    expect(describePeriod(period)).toBe('2 calendar months (UTC)');
  });

  const alerts = [burnRule(HOUR, null, 14.4)];
  const month = { period: calendar('month'), budgetBasis: 'so_far', alerts } as const;

  test('use their own events so far', () => {
    const history: Burst[] = [
      [time('2026-04-10T00:00:00Z'), 20, 1000],
      [time('2026-05-10T00:00:00Z'), 0, 1000],
    ];
    const leftAt = (at: string) => judgeOne(month, history, { at: time(at) }).budget.remaining;
    expect([leftAt('2026-04-30T23:59:59Z'), leftAt('2026-05-31T23:59:59Z')]).toEqual([-1, 1]);
  });

  test("have the whole period's budget, also for categories and with maintenance left in", () => {
    const at = time('2026-06-01T09:00:00Z');
    const span = { start: at - 2 * HOUR, end: at - HOUR };
    const history: Burst[] = [...steady(8 * DAY, 0, 100, at), [span.end, 432, 0], [at, 4320, 0]];
    const fields = { period: calendar('month'), maintenance: [{ kind: 'once', span } as const] };
    const categories = [{ name: 'all', share: 1, bad: [] }];
    const result = judgeOne({ ...fields, categories }, history, { at });
    expect(result.status).toBe('ok');
    expect(result.budget.remaining).toBeCloseTo(0.9, 3);
    expect(result.unadjusted?.remaining).toBeCloseTo(0.89, 3);
    expect(result.categories?.[0].allowedBad).toBe(result.budget.allowedBad);
  });

  test('do not end an alert by beginning anew', () => {
    const at = time('2026-05-01T00:00:00Z');
    expect(judgeOne(month, [[at - MINUTE, 50, 100]], { at })).toMatchObject({
      status: 'critical',
      total: 0,
      period: { coverage: null },
    });
  });

  test('give the time to exhaustion by their whole length', () => {
    const { budget } = judgeOne(month, [
      [ago(DAY), 3, 900],
      [AT, 2, 100],
    ]);
    expect(budget.hoursToExhaustion).toBe((0.5 * 31 * 24) / 2);
  });
});

describe('maintenance and business hours', () => {
  const office = {
    days: [1, 2, 3, 4, 5],
    from: 9 * HOUR,
    to: 17 * HOUR,
    timezone: 'Europe/Berlin',
  };

  test('remove events from both counts, and the unadjusted budget is shown', () => {
    const span = { start: ago(2 * DAY + 7 * MINUTE), end: ago(2 * DAY) };
    const result = judgeOne({ maintenance: [{ kind: 'once', span }] }, [
      [span.start, 20, 9500],
      [span.end, 500, 500],
    ]);
    expect(result).toMatchObject({ status: 'ok', bad: 20, total: 9500, period: { coverage: 1 } });
    expect(result.budget.remaining).toBeCloseTo(0.7895, 4);
    expect(result.unadjusted).toEqual({ bad: 520, total: 10_000, sli: 0.948, remaining: -4.2 });
  });

  test('under way fires no alert', () => {
    const span = { start: ago(20 * MINUTE), end: AT + HOUR };
    const history: Burst[] = [
      [ago(30 * MINUTE), 0, 100],
      [AT, 100, 100],
    ];
    expect(
      judgeOne({ maintenance: [{ kind: 'once', span }], alerts: USUAL_RULES }, history).status,
    ).toBe('ok');
  });

  test('follow the wall clock across a daylight-saving change', () => {
    const history: Burst[] = [
      [time('2026-03-27T07:30:00Z'), 7, 7],
      [time('2026-03-28T12:00:00Z'), 50, 50],
      [time('2026-03-30T07:30:00Z'), 2, 1000],
    ];
    const result = judgeOne({ businessHours: [office] }, history, {
      at: time('2026-03-31T12:00:00Z'),
    });
    expect(result).toMatchObject({
      total: 1000,
      budget: { remaining: 0.8 },
      unadjusted: { bad: 59 },
    });
  });

  test('weekly hours may run past midnight, into a longer night', () => {
    const hours = { days: [6], from: 23 * HOUR, to: 4 * HOUR, timezone: 'Europe/Berlin' };
    const span = { start: time('2026-10-18T00:00:00Z'), end: time('2026-10-26T00:00:00Z') };
    expect(
      excludedSpans({ maintenance: [{ kind: 'weekly', hours }], businessHours: [] }, span).map(
        written,
      ),
    ).toEqual(['2026-10-18T00:00 2026-10-18T02:00', '2026-10-24T21:00 2026-10-25T03:00']);
  });
});

test('a check needs no boundaries but the period, the windows and their reach, the stale limit and schedule edges', () => {
  const planned = (end: number) => ({ kind: 'once', span: { start: end - HOUR, end } }) as const;
  const slo = sloWith({
    alerts: USUAL_RULES.slice(0, 1),
    maintenance: [planned(ago(DAY)), planned(ago(40 * DAY))],
  });
  expect(boundariesFor(slo, AT)).toEqual(
    [30 * DAY, DAY + HOUR, DAY, HOUR, 15 * MINUTE, 10 * MINUTE, 5 * MINUTE, 0].map(ago),
  );
});
