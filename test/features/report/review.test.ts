import fc from 'fast-check';
import { sum } from '../../../src/core/model/collections';
import { DAY, HOUR } from '../../../src/core/model/time';
import { describeScore, reportViews } from '../../../src/features/report';
import { renderView } from '../../../src/ui/views';
import {
  ago,
  AT,
  type Burst,
  codesOf,
  down,
  judgeOne,
  only,
  time,
} from '../../core/engine/fixtures';
import { APRIL, hourly, reportOf, reviewOf } from './fixtures';

const april = (given = {}) => only(reviewOf('2026-04', given));
const scraped = (edge: 'start' | 'end', when: string) => {
  const alive = { start: -Infinity, end: Infinity, [edge]: time(when) };
  const bursts = APRIL.bursts.filter(([at]) => at > alive.start && at <= alive.end);
  return { histories: [{ bursts, scraped: alive }] };
};

describe('a month with one incident', () => {
  const result = april();

  it('has its attainment, and the change from the month before', () => {
    expect(result).toMatchObject({
      verdict: 'met',
      total: 720_000,
      bad: 2160,
      sli: 0.997,
      budget: { remaining: 0.7, allowedBad: 7200 },
      period: { title: 'April 2026', inProgress: false, coverage: 1 },
      previous: { start: '2026-03-01T00:00:00Z', total: 744_000, bad: 744, remaining: 0.9 },
      change: { sli: -0.002, remaining: -0.2 },
    });
  });

  it('has its days', () => {
    expect(result.days).toHaveLength(30);
    expect(result.days[9]).toMatchObject({
      date: '2026-04-10',
      total: 24_000,
      bad: 1464,
      sli: 0.939,
    });
    expect(result.days[9].spent).toBeCloseTo(1464 / 7200, 10);
    expect(result.days[9].remaining).toBeCloseTo(1 - (1440 + 240) / 7200, 10);
  });

  it('has its incident', () => {
    expect(result.incidents).toEqual([
      {
        start: '2026-04-10T14:00:00Z',
        end: '2026-04-10T16:00:00Z',
        exact: false,
        burnRate: 72.1,
        cost: 0.200277777778,
        ongoing: false,
        total: 2000,
        bad: 1442,
        spent: expect.closeTo(1442 / 7200, 10),
      },
    ]);
  });
});

it('agrees with a check on any history, and its days add up', () => {
  const burst = fc.tuple(
    fc.integer({ min: 0, max: 70 * DAY }),
    fc.nat(50),
    fc.integer({ min: 50, max: 5000 }),
  );
  const timezone = fc.constantFrom('UTC', 'Asia/Kolkata', 'America/New_York');
  const kind = fc.constantFrom(
    { kind: 'rolling', length: 30 * DAY },
    { kind: 'calendar', unit: 'quarter' },
  );
  const property = fc.property(fc.array(burst), timezone, kind, (raw, timezone, kind) => {
    const bursts: Burst[] = [
      [AT, 1, 100],
      ...raw.map(([age, bad, total]) => [ago(age), bad, total]),
    ];
    const slo = { period: { ...kind, timezone } };
    const { total, bad, sli, budget } = judgeOne(slo, bursts);
    const result = only(reviewOf('current', { slo, histories: [{ bursts }] }));
    expect(result).toMatchObject({ total, bad, sli, budget: { remaining: budget.remaining } });
    expect(sum(result.days.map((day) => day.total))).toBe(total);
    expect(1 - sum(result.days.map((day) => day.spent))).toBeCloseTo(budget.remaining, 8);
    const line = result.burnDown.map(({ remaining }) => remaining);
    expect(line).toEqual(line.toSorted((a, b) => b - a));
    expect([line[0], line.at(-1)]).toEqual([1, budget.remaining]);
  });
  fc.assert(property, { seed: 7, numRuns: 20 });
});

it('meets a target that is hit exactly, and misses it by one event', () => {
  expect(april({ slo: { target: 0.997 } })).toMatchObject({
    verdict: 'met',
    budget: { remaining: 0 },
  });
  const bursts = [...APRIL.bursts, [time('2026-05-01T00:00:00Z'), 1, 0]];
  expect(april({ slo: { target: 0.997 }, histories: [{ bursts }] }).verdict).toBe('missed');
});

it('leaves maintenance out of every figure', () => {
  const span = { start: time('2026-04-10T14:10:00Z'), end: time('2026-04-10T15:50:00Z') };
  const result = april({ slo: { maintenance: [{ kind: 'once', span }] } });
  expect(result).toMatchObject({ bad: 719, incidents: [], unadjusted: { bad: 2160 } });
  expect(result.days[9].bad).toBe(23);
});

describe('a met objective says what it rests on', () => {
  const span = { start: time('2026-04-10T14:00:00Z'), end: time('2026-04-10T16:00:00Z') };
  const maintenance = [{ kind: 'once', span }];
  const calm = { bursts: hourly(1, 1000), gaps: [down(AT - span.start, AT - span.end)] };
  const textOf = (result) => renderView(reportViews(reportOf([result])), 'table');

  it('when it would be missed with its maintenance', () => {
    const result = april({ slo: { target: 0.998, maintenance } });
    expect(result).toMatchObject({ verdict: 'met', leftOut: ['maintenance'] });
    expect(textOf(result)).toMatch(
      /met \(1 with maintenance left out\)[^]*met \(excl. maintenance\)/,
    );
    expect(april({ slo: { maintenance } }).leftOut).toBeUndefined();
  });

  it('when an outage is not charged, or lies in maintenance', () => {
    expect(textOf(april({ histories: [calm] }))).toContain('met (excl. outage)');
    expect(april({ slo: { maintenance }, histories: [calm] }).leftOut).toEqual(['maintenance']);
  });
});

describe('missing data', () => {
  it('for over half of the period leaves no verdict, unless the budget is overspent', () => {
    const given = scraped('start', '2026-04-29T00:00:00Z');
    const result = april(given);
    expect([result.verdict, result.sli, codesOf(result)]).toEqual([
      'no_data',
      0.999,
      ['low_coverage'],
    ]);
    expect(describeScore(reportOf([result, result]).score)).toBe(
      '2 objectives could not be judged',
    );
    expect(april({ ...given, slo: { target: 0.9999 } }).verdict).toBe('missed');
  });

  it('shows as gaps, and in the sentence', () => {
    const result = april(scraped('start', '2026-04-16T00:00:00Z'));
    expect(result).toMatchObject({
      verdict: 'met',
      period: { coverage: 0.5 },
      previous: null,
      change: null,
    });
    expect(result.reason).toContain('Data covers 50% of the period');
    expect(result.days[0]).toMatchObject({ total: null, sli: null, spent: null, coverage: 0 });
    expect(result.burnDown[1].remaining).toBeNull();
  });

  it('is one unbroken gap, also with business hours', () => {
    const hours = { days: [1, 2, 3, 4, 5], from: 9 * HOUR, to: 17 * HOUR, timezone: 'UTC' };
    const given = { ...scraped('start', '2026-04-16T00:00:00Z'), slo: { businessHours: [hours] } };
    const line = april(given).burnDown.map(({ remaining }) => (remaining === null ? '.' : '#'));
    expect(line.join('')).toMatch(/^\.+#+$/);
  });

  it('is no verdict below --min-coverage', () => {
    const given = { ...scraped('start', '2026-04-16T00:00:00Z'), minCoverage: 0.9 };
    expect(april(given).verdict).toBe('no_data');
  });

  it('is no verdict when only the period before has any', () => {
    const result = april(scraped('end', '2026-03-20T00:00:00Z'));
    expect(result).toMatchObject({
      verdict: 'no_data',
      sli: null,
      reason: 'There are no samples in the period (April 2026).',
    });
    expect(codesOf(result)).toEqual(['no_data']);
  });

  it('is no verdict when nothing matched', () => {
    expect(april({ histories: [] })).toMatchObject({ verdict: 'no_data', days: [], total: null });
  });

  it('at the end is missing data in the current period, and only a gap in a past one', () => {
    expect(only(reviewOf('current', scraped('end', '2026-05-20T10:00:00Z'))).verdict).toBe(
      'no_data',
    );
    expect(april(scraped('end', '2026-04-30T22:00:00Z')).verdict).toBe('met');
  });
});

it('shows no counts for a ready ratio', () => {
  const result = april({ unit: 'ratio' });
  expect([result, result.days[0], result.incidents[0]].map(({ bad }) => bad)).toEqual([
    null,
    null,
    null,
  ]);
  expect(result.budget.remaining).toBe(0.7);
});

describe('where the budget went', () => {
  const cell = (group: object, bad: number, total: number) => ({
    group,
    bursts: [[time('2026-04-09T00:00:00Z'), bad, total]],
  });
  const cells = [
    cell({ handler: '/pay', code: '500', zone: 'a' }, 1620, 1620),
    cell({ handler: '/pay', code: '200', zone: 'a' }, 0, 70_380),
    cell({ handler: '/list', code: '500', zone: 'a' }, 540, 540),
    cell({ handler: '/list', code: '200', zone: 'a' }, 0, 647_460),
  ];

  it('is told by the labels that tell something', () => {
    expect(april({ cells, by: ['route', 'zone', 'handler', 'code'] }).breakdowns).toEqual([
      {
        label: 'handler',
        parts: [
          { value: '/pay', bad: 1620, share: 0.75, trafficShare: 0.1, spent: 0.225, cost: 0.225 },
          { value: '/list', bad: 540, share: 0.25, trafficShare: 0.9, spent: 0.075, cost: 0.075 },
        ],
      },
    ]);
  });

  it('is told by a named label too, or a note says why not', () => {
    const result = april({ cells, by: ['zone', 'hadnler'], isNamed: true });
    expect(result.breakdowns.map(({ label }) => label)).toEqual(['zone']);
    expect(result.notes).toEqual([
      { code: 'no_breakdown', message: expect.stringContaining('hadnler') },
    ]);
  });

  it('gathers a long tail into one part', () => {
    const many = Array.from({ length: 20 }, (_, i) => cell({ handler: `/${i}` }, 108, 36_000));
    const [{ parts }] = april({ cells: many, by: ['handler'] }).breakdowns;
    expect([parts.length, parts.at(-1)]).toMatchObject([9, { value: null, share: 0.6 }]);
  });

  it('says so when the server has lost some of it', () => {
    const result = april({ cells: cells.slice(1), by: ['handler'] });
    expect(result.notes[0].message).toContain('Only 25% of the bad events');
  });
});

it('rolls up by a label or a group, worst first, without adding up events', () => {
  const of = (id: string, team: string | undefined, given = {}) =>
    reviewOf('2026-04', { ...given, slo: { id, labels: team ? { team } : {}, ...given.slo } });
  const zones = [
    { ...APRIL, group: { zone: 'a' } },
    { bursts: hourly(0, 10), group: { zone: 'b' } },
  ];
  const report = reportOf(
    [
      ...of('zoned', undefined, { histories: zones }),
      ...of('fine', 'web'),
      ...of('dark', 'web', { histories: [] }),
      ...of('strict', 'web', { slo: { target: 0.998 } }),
    ],
    ['team', 'zone'],
  );
  expect(report.results.map(({ id }) => id)).toEqual(['strict', 'dark', 'zoned', 'fine', 'zoned']);
  expect(report.score).toEqual({ met: 3, missed: 1, unknown: 1 });
  expect(report.rollUps[0].rows).toMatchObject([
    {
      value: 'web',
      met: 1,
      missed: 1,
      unknown: 1,
      meanRemaining: 0.1,
      worst: { id: 'strict', remaining: -0.5 },
    },
    { value: null, met: 2, meanRemaining: 0.85 },
  ]);
  expect(report.rollUps[1].rows.map(({ value }) => value)).toEqual([null, 'a', 'b']);
});

it('lists the five worst incidents, and marks one that has not ended', () => {
  const spikes = [1, 2, 3, 4, 5, 6].map((n): Burst => [ago((6 - n) * 48 * HOUR), n * 100, 0]);
  const { incidents } = only(
    reviewOf('current', { histories: [{ bursts: [...hourly(1, 1000), ...spikes] }] }),
  );
  expect(incidents.map(({ bad }) => bad)).toEqual([601, 501, 401, 301, 201]);
  expect(incidents.map(({ ongoing }) => ongoing)).toEqual([true, false, false, false, false]);
});

test('a ready ratio has the incidents that inspect finds, though they last only bad seconds', () => {
  const seconds = hourly(0, HOUR);
  const bursts = [...seconds, [time('2026-04-10T14:30:00Z'), 1.5, 0] as const];
  const slo = { target: 0.99999 };
  const [result] = reviewOf('2026-04', { slo, histories: [{ bursts }], unit: 'ratio' });
  expect(result?.incidents).toMatchObject([
    { start: '2026-04-10T14:00:00Z', bad: null, spent: expect.closeTo(1.5 / 25.92, 6) },
  ]);
});
