import { stripVTControlCharacters } from 'node:util';
import { Chalk } from 'chalk';
import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import { checkBlocks, describeChanges } from '../../../src/features/check';
import { PLAIN, widthOf } from '../../../src/ui/style';
import { renderTerminal } from '../../../src/ui/terminal';
import { ago, AT, judgeOne } from '../../core/engine/fixtures';
import {
  critical,
  exhausted,
  failed,
  hostile,
  ok,
  reportOf,
  routes,
  stale,
  warning,
} from './reports';

const table = (report: ReturnType<typeof reportOf>, options = {}, style = PLAIN) =>
  renderTerminal(checkBlocks(report, { ...options, columns: style.columns }), style);
const unwrapped = (text: string) => text.replace(/\s+/g, ' ');
const mixed = reportOf([ok, warning, stale, exhausted, critical, failed('mail')]);

test('a budget below its own minimum comes before an ok one with less left', () => {
  const strict = { ...ok, id: 'strict' };
  const lax = { ...ok, id: 'lax', budget: { ...ok.budget, remaining: 0.1 } };
  const { results, ...report } = reportOf([lax]);
  const low = reportOf([strict], { minBudget: 0.95 }).results;
  expect(table({ ...report, results: [...results, ...low] })).toMatch(
    /LOW BUDGET +strict.*\nok +lax/,
  );
});

test('the worst comes first, and each problem gets a sentence', () => {
  expect(`\n${table(mixed)}`).toMatchInlineSnapshot(`
   "
                                                           BUDGET  BURN  BURN  TIME
   STATUS     SLO                         SLI  TARGET        LEFT    5m    1h  LEFT
   ERROR      mail                          –   99.9%           –     –     –     –
   CRITICAL   checkout                 99.95%   99.9%  ██░░ 58.3%   20×   20×   20h
   EXHAUSTED  login                    99.47%   99.9%  ░░░░ -424%    0×    0×  none
   NO DATA    export                   99.97%   99.9%  ███░   70%     –     –     –
   WARNING    pipeline-record-success  99.96%   99.9%  ███░ 65.2%    0×    0×     –
   ok         search                   99.97%   99.9%  ███░ 70.2%    0×    0×     –

   ? ERROR mail: The server refused the connection.
   ✖ CRITICAL checkout: Burning 20× over 1h and 20× over 5m (alert at 14.4×);
     58.3% of the budget is left, enough for 20h 58m at the last hour's rate.
   ✖ EXHAUSTED login: 99.47% is below the target of 99.9%: 5,300 bad where the
     budget allows 1,011.
   ? NO DATA export: No samples of requests_total for 2h (stale_after is 15m).
     The service or its scraping may be down.
   ▲ WARNING pipeline-record-success: Burning 8.2× over 1d and 8.2× over 2h
     (alert at 3×); 65.2% of the budget is left.

   Failed: 1 error, 1 critical, 1 exhausted, 1 no data, 1 warning, 1 ok
   As of 2026-05-20T12:00:00Z · 30d rolling
   "
  `);
});

test.each([40, 60, 80, 100, 140])('no line is wider than %d columns', (columns) => {
  const wide = { ...critical, id: '支払い'.repeat(30) };
  const report = reportOf([...mixed.results, ...routes(30, 2), hostile, wide]);
  const lines = table(report, {}, { ...PLAIN, columns }).split('\n');
  expect(lines.filter((line) => widthOf(line) > columns)).toEqual([]);
});

test('a wide terminal shows the burn rate of every window', () => {
  const [, heading] = table(mixed, {}, { ...PLAIN, columns: 140 }).split('\n');
  expect(heading).toMatch(/5m +30m +1h +2h +6h +1d +3d/);
});

test('an id that is too long for its column stays whole, so that it can be copied', () => {
  const id = 'checkout-service-availability-in-the-european-region';
  expect(table(reportOf([{ ...ok, id }]))).toMatch(new RegExp(`^ok +${id}\n +99.97% `, 'm'));
});

test('colour adds nothing that the text does not say', () => {
  const coloured = table(mixed, {}, { columns: 80, chalk: new Chalk({ level: 1 }) });
  expect(coloured).toContain('\u001b[31mCRITICAL');
  expect(stripVTControlCharacters(coloured)).toBe(table(mixed));
});

test('a miss is not rounded up to the target, nor 99.999% to 100%', () => {
  const row = (bad: number) =>
    table(reportOf([judgeOne({ target: 0.999 }, [[ago(DAY), bad, 1e8]])]));
  expect(row(100_001)).toMatch(/EXHAUSTED +shop +99.89% +99.9% +░░░░ -0.001%/);
  expect(row(1)).toMatch(/ok +shop +99.99% +99.9% +███░ 99.9%/);
});

test('a dead server is one message, not 500', () => {
  const text = table(reportOf(Array.from({ length: 500 }, (_, i) => failed(`slo-${i}`))));
  expect(text.match(/refused/g)).toHaveLength(1);
  expect(text).toContain('… 499 more SLOs with the same error');
  expect(text).toContain('Could not tell: 500 errors');
  expect(text.split('\n').length).toBeLessThan(12);
});

describe('many groups', () => {
  test('are summarised below the worst, unless all are asked for', () => {
    const report = reportOf(routes(200, 12));
    expect(table(report).match(/^CRITICAL +handler=/gm)).toHaveLength(10);
    expect(table(report)).toContain('… 190 more groups: 2 critical, 188 ok');
    expect(table(report, { all: true }).match(/^\w+ +handler=/gm)).toHaveLength(200);
  });

  test('with errors do not hide the one that burns', () => {
    const groups = routes(30, 1).map((one) =>
      one.status === 'ok' ? { ...failed(one.id), group: one.group } : one,
    );
    expect(table(reportOf(groups))).toMatch(/^CRITICAL +handler=\/page\/29 /m);
  });
});

test('a healthy SLO that fails the gate says why', () => {
  expect(unwrapped(table(reportOf([ok], { minBudget: 0.8 })))).toContain(
    '✖ LOW BUDGET search: 70.2% of the budget is left, and --min-budget requires 80%. Failed: 1 low budget',
  );
});

test.each([
  [critical, { failOn: 'never' }, '1 critical; 1 let through by --fail-on never'],
  [
    { ...critical, policy: { failOn: 'never' } },
    { failOn: undefined },
    'by the policy fail_on: never',
  ],
  [exhausted, { minBudget: 'off' }, '1 exhausted; 1 let through by --min-budget off'],
  [
    { ...exhausted, policy: { minBudget: 'off' } },
    { minBudget: undefined },
    'the policy min_budget: off',
  ],
  [stale, { onNoData: 'pass' }, '1 no data; 1 let through by --on-no-data pass'],
])('a gate that passes over trouble says why (%#)', (result, flags, why) => {
  expect(table(reportOf([result], flags))).toMatch(new RegExp(`^Passed: .*${why}$`, 'm'));
});

test('minutes, the unadjusted budget and notes are shown below the table', () => {
  const result = judgeOne(
    {
      indicator: {
        kind: 'time_slices',
        query: 'up',
        every: MINUTE,
        goodWhen: { op: '>', value: 0 },
      },
      maintenance: [{ kind: 'once', span: { start: ago(HOUR), end: AT } }],
      notes: [{ code: 'unmeasured', message: 'One condition has no metric.' }],
    },
    [
      [ago(DAY), 3, 1440],
      [AT, 60, 60],
    ],
    { unit: 'slices' },
  );
  const text = unwrapped(table(reportOf([result])));
  expect(text).toContain('shop: 11.4 of 14.4 budget minutes are left.');
  expect(text).toContain('SLI 95.80%, -320% of the budget left.');
  expect(text).toContain('shop: One condition has no metric.');
});

test('hostile text steers neither a terminal nor a CI runner', () => {
  const report = reportOf([hostile]);
  for (const text of [table(report), describeChanges(report).join('\n')]) {
    expect(text.replaceAll('\n', '')).not.toMatch(/\p{Cc}/u);
    expect(text).not.toMatch(/^\s*::|##\[/m);
  }
});

describe('between two reports', () => {
  const before = reportOf([ok, { ...ok, id: 'checkout' }, stale]);
  const after = reportOf([ok, critical, warning]);

  test('a changed status is marked without colour', () => {
    expect(table(after, { previous: before }).match(/^\w+\*? /gm)).toEqual(
      expect.arrayContaining(['CRITICAL* ', 'WARNING* ', 'ok ']),
    );
  });

  test('groups that cannot be measured are not gone', () => {
    const groupOf = (result: typeof ok, handler: string) => ({
      ...result,
      id: 'api',
      group: { handler },
    });
    const groups = reportOf([groupOf(ok, 'a'), groupOf(critical, 'b')]);
    const failed = reportOf([{ ...ok, id: 'api', status: 'error' }]);
    const changes = (...reports: Parameters<typeof describeChanges>) =>
      describeChanges(...reports).map((line) => line.split('.')[0]);
    expect(changes(failed, groups)).toEqual(['api: CRITICAL → ERROR']);
    expect(changes(groups, failed)).toEqual([
      'api {handler=b}: ERROR → CRITICAL',
      'api {handler=a}: ERROR → ok',
    ]);
    expect(changes(reportOf([groupOf(ok, 'a')]), groups)).toEqual([
      'api {handler=b}: CRITICAL → gone',
    ]);
  });

  test('each change is a line, and moving figures are none', () => {
    expect(describeChanges(after, before).map((line) => line.split('.')[0])).toEqual([
      'checkout: ok → CRITICAL',
      'pipeline-record-success: new → WARNING',
      'export: NO DATA → gone',
    ]);
    expect(describeChanges(reportOf([{ ...ok, sli: 0.9991 }]), reportOf([ok]))).toEqual([]);
  });
});
