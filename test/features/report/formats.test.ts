import { printable } from '../../../src/core/model/text';
import { REPORT_FORMATS, type ReportFormat, reportViews } from '../../../src/features/report';
import { PLAIN, widthOf } from '../../../src/ui/style';
import { renderView } from '../../../src/ui/views';
import { time } from '../../core/engine/fixtures';
import { APRIL, HOSTILE, reportNamed, reportOf, reviewOf } from './fixtures';

const render = (report, format: ReportFormat, columns = 80) =>
  renderView(reportViews(report), format, { ...PLAIN, columns });

/** The cells of one CSV line. */
const cellsOf = (line: string) =>
  [...`${line},`.matchAll(/(?:"((?:[^"]|"")*)"|([^",]*)),/gy)].map(
    ([, quoted, bare]) => quoted?.replaceAll('""', '"') ?? bare,
  );

const half = {
  ...APRIL,
  bursts: APRIL.bursts.filter(([at]) => at > time('2026-04-16')),
  scraped: { start: time('2026-04-16') },
};
const labels = { team: 'web' };
const mixed = reportOf(
  [
    ...reviewOf('2026-04', { slo: { labels } }),
    ...reviewOf('2026-04', { slo: { id: 'strict', name: 'Strict', target: 0.998, labels } }),
    ...reviewOf('2026-04', { slo: { id: 'dark', name: 'Dark' }, histories: [] }),
    ...reviewOf('2026-04', { slo: { id: 'new', name: 'New' }, histories: [half] }),
  ],
  ['team'],
);

test.each(['table', 'markdown', 'html'] as const)(
  '%s lists the days from the first with data',
  (format) => {
    const text = render(reportOf(reviewOf('2026-04', { histories: [half] })), format);
    const days = [...text.matchAll(/^(?:\| )?(\d+) Apr |<t[dh][^>]*>(\d+) Apr</gm)].map(
      ([, a, b]) => Number(a ?? b),
    );
    expect([Math.min(...days), Math.max(...days)]).toEqual([16, 30]);
  },
);

test.each([
  ['table', /^20 Apr +no data /m],
  ['markdown', /^\| 20 Apr +\| +no data \|/m],
  ['html', /20 Apr<\/t[dh]>\s*<td[^>]*>no data</],
] as const)('%s shows a later day without data as such', (format, row) => {
  const day = { start: time('2026-04-20'), end: time('2026-04-21') };
  const gaps = [{ ...day, cause: 'no_samples', keptCounting: false } as const];
  const report = reportOf(reviewOf('2026-04', { histories: [{ ...APRIL, gaps }] }));
  expect(render(report, format)).toMatch(row);
});

describe('the table', () => {
  it('puts the worst first, and stars what rests on part of a period', () => {
    const [, summary, rollUp, strict, , , partial] = render(mixed, 'table').split('\n\n');
    expect(summary).toBe(`\
VERDICT    SLO     ATTAINED  TARGET  BUDGET LEFT               CHANGE
✖ MISSED   strict    99.70%   99.8%         -50%  ░░░░░░░░  ↓ 100 pts
? NO DATA  dark           –     99%            –                    –
✔ met      shop      99.70%     99%          70%  ██████░░   ↓ 20 pts
✔ met      new       99.90%     99%         90%*  ███████░          –
* Rests on data for only part of a period.`);
    expect(rollUp).toMatch(/^web +1 +1 +0 +10% +-50% +Strict$/m);
    expect(strict).toBe(`\
✖ MISSED  Strict · strict
  99.70% is below the target of 99.8%: 2,160 bad where the budget allows 1,440.
  The period before: 99.90%, with 50% of the budget left.
  Budget left  ▇▇▇▇▇▇▇▇▆_____________________  to -50%
  Daily spend  ▁▁▁▁▁▁▁▁▁▇▁▁▁▁▁▁▁▁▁▁▁▁▁▁▁▁▁▁▁▁  peak 101.7%
  Incident     about 10 Apr 14:00 (up to 2h) took 100.1% of the budget`);
    expect(partial).toContain('Budget left  ···············▇▇▇▇▇▇▇▇▇▇▇▇▇▇▇  to 90%');
  });

  it('tells of a fault once, however many SLOs it hit', () => {
    const [dark] = reviewOf('2026-04', { histories: [] });
    const failed = [...'abcde'].map((id) => ({ ...dark, id, verdict: 'error', reason: 'Down.' }));
    const text = render(reportOf(failed), 'table');
    expect(text.split('\n\n').slice(2)).toEqual(['? ERROR  a, b, c and 2 more\n  Down.\n']);
  });

  it('lists the days of a single result', () => {
    const text = render(reportOf(reviewOf('2026-04')), 'table');
    expect(text).toMatch(/^10 Apr +93\.90% +24,000 +1,464 +20\.3% +76\.7%$/m);
  });

  it.each([60, 80, 140])('fits %d columns', (columns) => {
    const long = reportNamed('a name that goes on and on '.repeat(6));
    const quarter = reportOf(reviewOf('2026-Q1'));
    const text = [mixed, long, quarter].map((one) => render(one, 'table', columns)).join('');
    expect(text.split('\n').filter((line) => widthOf(line) > columns)).toEqual([]);
  });
});

it('gives a CSV row for each result, or for each day', () => {
  const rowsOf = (format: ReportFormat) => {
    const [head, ...rows] = render(mixed, format).trimEnd().split('\n').map(cellsOf);
    return rows.map((row) => Object.fromEntries(head.map((name, i) => [name, row[i]])));
  };
  expect(rowsOf('csv')).toMatchObject([
    {
      id: 'strict',
      verdict: 'missed',
      budget_remaining: '-0.5',
      budget_change: '-1',
      label_team: 'web',
    },
    { id: 'dark', verdict: 'no_data', sli: '', total: '' },
    { id: 'shop', sli: '0.997', worst_incident_start: '2026-04-10T14:00:00Z' },
    { id: 'new', coverage: '0.5', previous_sli: '' },
  ]);
  const days = rowsOf('csv-daily');
  expect([days.length, days[9]]).toMatchObject([
    90,
    { id: 'strict', date: '2026-04-10', bad: '1464' },
  ]);
});

it('writes Markdown with the summary, the roll-up, the incidents and the days', () => {
  const lines = render(mixed, 'markdown').split('\n');
  expect(lines).toEqual(
    expect.arrayContaining([
      '# April 2026: 2 of 3 objectives met, 1 missed; 1 more could not be judged',
      '| ❌ MISSED | Strict | 99.70% | 99.8% | -50% | `░░░░░░░░` | ↓ 100 pts |',
      '| web | 1 | 1 | 0 | 10% | -50% | Strict |',
      '| about 10 Apr 14:00 | up to 2h | 1,442 | 20% |',
    ]),
  );
});

describe.each(HOSTILE)('%j', (text) => {
  const report = reportNamed(text);

  it.each(REPORT_FORMATS)('steers no terminal or CI runner in %s', (format) => {
    expect(render(report, format)).not.toMatch(/[^\P{Cc}\n]|^\s*::/mu);
  });

  it('stays in its Markdown cell, and opens no tag', () => {
    const markdown = render(report, 'markdown');
    expect(markdown.replace(/<\/?(details|summary)>/g, '')).not.toContain('<');
    for (const table of markdown.split('\n\n').filter((block) => block.startsWith('|'))) {
      const widths = table.split('\n').map((row) => row.split(/(?<!\\)\|/).length);
      expect(new Set(widths).size).toBe(1);
    }
  });

  it.each(['csv', 'csv-daily'] as const)('is text to a spreadsheet in %s', (format) => {
    const [head, ...rows] = render(report, format).trimEnd().split('\n').map(cellsOf);
    expect(rows.filter((row) => row.length !== head.length)).toEqual([]);
    expect(rows[0][1].replace(/^'/, '')).toBe(printable(text));
    expect([head, ...rows].flat().filter((cell) => /^[=+@]|^-\D/.test(cell))).toEqual([]);
  });

  it('comes back whole from JSON', () => {
    expect(JSON.parse(render(report, 'json')).results[0].name).toBe(text);
  });
});

test('an incident in the last hour has an upper bound too, and may be over', () => {
  const [result] = reviewOf('2026-04');
  const late = { start: '2026-04-30T05:00:00Z', end: '2026-04-30T05:25:00Z', ongoing: true };
  const report = reportOf([{ ...result, incidents: [{ ...result.incidents[0], ...late }] }]);
  expect(render(report, 'table')).toContain('up to 25m, maybe ongoing');
});
