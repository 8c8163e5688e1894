import { daysOf } from '../../../src/core/model/calendar';
import { DAY, formatInstant, HOUR } from '../../../src/core/model/time';
import { parsePeriod } from '../../../src/features/report';
import { reportedSlo } from '../../../src/features/report/period';
import { AT, sloWith, time } from '../../core/engine/fixtures';

const periodOf = (text: string, timezone = 'UTC', at = AT) =>
  reportedSlo(
    sloWith({ period: { kind: 'rolling', length: 30 * DAY, timezone } }),
    parsePeriod(text),
    at,
  );

it.each([
  ['current', '30 days to 20 May 2026', '2026-04-20T12', '2026-05-20T12', '2026-03-21T12'],
  ['7d', '7 days to 20 May 2026', '2026-05-13T12', '2026-05-20T12', '2026-05-06T12'],
  ['last-week', '11 May to 17 May 2026', '2026-05-11', '2026-05-18', '2026-05-04'],
  ['Last Month', 'April 2026', '2026-04-01', '2026-05-01', '2026-03-01'],
  ['last_quarter', 'Q1 2026', '2026-01-01', '2026-04-01', '2025-10-01'],
  ['yesterday', '19 May 2026', '2026-05-19', '2026-05-20', '2026-05-18'],
  ['2026-05', 'May 2026', '2026-05-01', '2026-05-20T12', '2026-04-01'],
  ['2026-Q2', 'Q2 2026', '2026-04-01', '2026-05-20T12', '2026-01-01'],
  ['2025q4', 'Q4 2025', '2025-10-01', '2026-01-01', '2025-07-01'],
  ['2026-W01', '29 Dec 2025 to 4 Jan 2026', '2025-12-29', '2026-01-05', '2025-12-22'],
  ['2020-W53', '28 Dec 2020 to 3 Jan 2021', '2020-12-28', '2021-01-04', '2020-12-21'],
  ['2024-02-29', '29 Feb 2024', '2024-02-29', '2024-03-01', '2024-02-28'],
  ['2025', '2025', '2025-01-01', '2026-01-01', '2024-01-01'],
])('%s is %s', (text, title, ...edges) => {
  const [start, end, before] = edges.map((edge) =>
    time(`${edge}${edge.includes('T') ? '' : 'T00'}:00Z`),
  );
  expect(periodOf(text)).toMatchObject({
    title,
    span: { start, end },
    previous: { start: before, end: start },
  });
});

it.each([
  '2026-13',
  '2026-00',
  '2026-Q5',
  '2026-Q0',
  '2025-W53',
  '2026-W0',
  '2026-02-30',
  '',
  '1m',
  '2y',
  'constructor',
])('"%s" is no period', (text) =>
  expect(() => parsePeriod(text)).toThrow(/Write current|Did you mean/),
);

it('suggests the period that was meant', () => {
  expect(() => parsePeriod('last-mnth')).toThrow('Did you mean last-month?');
});

it("follows the SLO's time zone, across a change of the clocks", () => {
  const { span } = periodOf('2026-03', 'Europe/Berlin');
  expect([span.start, span.end].map(formatInstant)).toEqual([
    '2026-02-28T23:00:00Z',
    '2026-03-31T22:00:00Z',
  ]);
  const hours = daysOf(span, 'Europe/Berlin').map(({ start, end }) => (end - start) / HOUR);
  expect(hours).toEqual([...Array(28).fill(24), 23, 24, 24]);
});

it('takes last month to be the one that has ended in that zone', () => {
  const at = time('2026-05-01T01:00:00Z');
  const titleIn = (zone: string) => periodOf('last-month', zone, at).title;
  expect(['Asia/Tokyo', 'America/New_York'].map(titleIn)).toEqual(['April 2026', 'March 2026']);
});
