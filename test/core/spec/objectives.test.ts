import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import { adviseOn } from '../../../src/features/validate/advice';
import { parse, problemOf, sloOf, slosOf, specText } from './support';

describe('targets', () => {
  test.each([
    { success_rate: '99.9%' },
    { success_rate: 99.9 },
    { success_rate: 0.999 },
    { success_rate: '99,9 %' },
    { error_rate: '0.1%' },
    { success_rate: 0.999, error_rate: 0.001 },
    { success_rate: 99.9, error_rate: 0.1 },
    '99.9%',
  ])('%j is 0.999 exactly', (target) => {
    expect(sloOf({ target }).target).toBe(0.999);
  });

  test.each([
    [{ success_rate: 100 }, /leaves no error budget/],
    [{ success_rate: '101%' }, /above 100%/],
    [{ success_rate: '0.999%' }, /Did you mean 99\.9%/],
    [{ success_rate: 1 }, /could mean 100% or 1%/],
    [{ success_rate: 'high' }, /not a percentage/],
    [{ error_rate: 0.1 }, /could mean 10% or 0\.1%/],
    [{ error_rate: '0%' }, /leaves no error budget/],
    [{ success_rate: '99.9%', error_rate: '1%' }, /disagrees.*Write 0\.1%/],
    [{ budget_period: '7d' }, /has no target/],
    [{ success_rate: 99, budget_period: '1 month' }, /not a budget period/],
    [{ success_rate: 99, timezone: 'Mars/Olympus' }, /not a time zone/],
  ])('%j is refused', (target, expected) => {
    const { message, fix } = problemOf({ target });
    expect(`${message} ${fix}`).toMatch(expected);
  });

  test.each([
    [undefined, { kind: 'rolling', length: 30 * DAY }],
    ['4w', { kind: 'rolling', length: 28 * DAY }],
    ['7 Days Rolling', { kind: 'rolling', length: 7 * DAY }],
    ['Calendar Quarter', { kind: 'calendar', unit: 'quarter' }],
  ])('the period %s', (budget_period, expected) => {
    const { period } = sloOf({
      target: { success_rate: 99, budget_period, timezone: 'europe/berlin' },
    });
    expect(period).toEqual({ ...expected, timezone: 'Europe/Berlin' });
  });

  test('a disagreement is found beside other mistakes', () => {
    const target = { success_rate: 99.9, error_rate: '1%', budget_period: 'soon', zone: 'UTC' };
    const codes = parse({ target }).diagnostics.map(({ code }) => code);
    expect(codes).toEqual(['conflict', 'invalid_period', 'unknown_key']);
  });

  test('each tier is an SLO, and only burn-rate rules are repeated', () => {
    const tiers = { SLA: '99.5%', stretch: { success_rate: '99.99%', alerts: false } };
    const alerting = { rate_based: { window: '5m', error_rate_threshold: '5%' } };
    const slos = slosOf({ target: { success_rate: '99.9%', tiers }, alerting });
    expect(
      slos.map(({ id, target, labels, alerts }) => [id, target, labels, alerts.length]),
    ).toEqual([
      ['shop', 0.999, {}, 5],
      ['shop-sla', 0.995, { tier: 'SLA' }, 4],
      ['shop-stretch', 0.9999, { tier: 'stretch' }, 0],
    ]);
    expect(slos[1].indicator).toEqual(slos[0].indicator);
  });
});

describe('alerts', () => {
  const rulesOf = (burn_rate_alerts) => sloOf({ alerting: { burn_rate_alerts } }).alerts;

  test.each([
    ['30d', [14.4, 6, 3, 1]],
    ['calendar month', [14.4, 6, 3, 1]],
    ['28d', [13.44, 5.6, 2.8, 1]],
    ['7d', [3.36, 1.4, 1, 1]],
    ['12h', [1, 1]],
  ])('default thresholds for %s', (budget_period, thresholds) => {
    const { alerts } = sloOf({ target: { success_rate: 99.9, budget_period } });
    expect(alerts.map(({ threshold }) => threshold)).toEqual(thresholds);
  });

  test.each([
    [{ window: '6 Hours' }, 30 * MINUTE],
    [{ window: '30m' }, 5 * MINUTE],
    [{ window: '5m' }, 5 * MINUTE],
    [{ window: '2m' }, null],
    [{ window: '1d', short_window: '1h' }, HOUR],
    [{ window: '1d', short_window: 'None' }, null],
  ])('the short window of %j', (keys, shortWindow) => {
    expect(rulesOf({ ...keys, burn_rate_threshold: '14,4x' })).toMatchObject([
      { shortWindow, threshold: 14.4 },
    ]);
  });

  test.each([[[]], ['none'], [false]])('%j turns the burn-rate rules off', (none) => {
    expect(rulesOf(none)).toEqual([]);
  });

  test.each([
    [{ burn_rate_alerts: [{ window: '5m', short_window: '1h', burn_rate_threshold: 2 }] }, '1h'],
    [{ burn_rate_alerts: [{ window: '1h', burn_rate_threshold: 0 }] }, '0'],
    [{ burn_rate_alerts: 'default' }, 'default'],
    [{ rate_based: [{ window: '5m', error_rate_threshold: 0.1 }] }, '0.1'],
    [{ rate_based: [{ window: '5m', error_rate_threshold: '150%' }] }, '150%'],
    [{ minimum_request_count: '1,000' }, '1,000'],
  ])('%j is refused at its value', (alerting, marked) => {
    expect(problemOf({ alerting })).toMatchObject({ level: 'error', marked });
  });
});

describe('advice', () => {
  const adviceOn = (keys) => adviseOn(sloOf(keys)).map(({ message }) => message);

  test('a threshold above a total outage can never fire', () => {
    expect(adviceOn({ target: '93.05%' })).toEqual([
      expect.stringMatching(/over 1h can never fire.*14\.4×/),
    ]);
    expect(adviceOn({ target: '93.06%' })).toEqual([]);
  });

  test('a threshold that a total outage just meets can', () => {
    const burn_rate_alerts = { window: '1h', burn_rate_threshold: 10 };
    expect(adviceOn({ target: '90%', alerting: { burn_rate_alerts } })).toEqual([]);
  });

  test('a window with fewer slices than the minimum can never fire', () => {
    const success_definition = { time_slices: { query: 'up', good_when: '== 1' } };
    expect(adviceOn({ success_definition, alerting: { minimum_request_count: 20 } })).toEqual([
      expect.stringContaining('holds 12 slices, and it needs 20'),
    ]);
  });

  test('a weighted composite should not add slices to requests', () => {
    const texts = [
      specText(),
      specText({
        name: 'up',
        success_definition: { time_slices: { query: 'up', good_when: '== 1' } },
      }),
      specText({ name: 'both', success_definition: { weighted: ['shop', 'up'] } }),
    ];
    expect(slosOf(texts.join('---\n')).flatMap(adviseOn)).toMatchObject([{ code: 'mixed_units' }]);
  });
});

describe('maintenance and business hours', () => {
  const target = { success_rate: 99, timezone: 'Europe/Berlin' };
  const instant = (text) => Date.parse(text) / 1000;

  test("a time without an offset is in the target's zone", () => {
    const maintenance = { from: '2026-03-29 01:00', to: '2026-03-29T04:00:00Z', reason: 'Move' };
    const span = { start: instant('2026-03-29T00:00Z'), end: instant('2026-03-29T04:00Z') };
    expect(sloOf({ target, maintenance }).maintenance).toEqual([
      { kind: 'once', span, reason: 'Move' },
    ]);
  });

  test.each([
    ['Mon-Fri', [1, 2, 3, 4, 5]],
    ['fri-mon', [1, 5, 6, 7]],
    [
      ['Tues', 'THURSDAY'],
      [2, 4],
    ],
    ['Sundays', [7]],
    ['wed, weekends', [3, 6, 7]],
  ])('the days %j', (days, expected) => {
    const slo = sloOf({ target, business_hours: { days, from: '9:30', to: '5pm' } });
    expect(slo.businessHours).toEqual([
      { days: expected, from: 9.5 * HOUR, to: 17 * HOUR, timezone: 'Europe/Berlin' },
    ]);
  });

  test.each([
    [{ from: '2026-05-02', to: '2026-05-01' }, /does not end after/],
    [{ from: '2026-02-30', to: '2026-05-01' }, /not a timestamp/],
    [{ from: '01/02/2026', to: '2026-05-01' }, /not a timestamp/],
    [{ days: 'Someday', from: '01:00', to: '02:00' }, /not a day/],
    [{ days: 'Sun', from: '25:00', to: '02:00' }, /not a time of day/],
    [{ days: 'Sun', from: '02:00', to: '02:00' }, /whole day or no time/],
  ])('%j is refused', (entry, expected) => {
    expect(problemOf({ maintenance: [entry] }).message).toMatch(expected);
  });
});
