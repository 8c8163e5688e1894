import { spawnSync } from 'node:child_process';
import { marked } from 'marked';
import { SaxesParser } from 'saxes';
import { printable } from '../../../src/core/model/text';
import { nagiosExitCode } from '../../../src/features/check';
import { resultTitle } from '../../../src/ui/results';
import { startPushgateway } from '../../support';
import {
  annotationsOf,
  critical,
  exhausted,
  failed,
  HOSTILE,
  hostile,
  ok,
  reportOf,
  routes,
  stale,
  textOf,
  warning,
} from './reports';

const mixed = reportOf([ok, warning, stale, exhausted, critical, failed('mail')]);
const hostileTitle = printable(resultTitle(hostile));

/** Throws unless the text is well-formed XML. Each element has the text directly inside it. */
function elementsOf(xml: string) {
  const elements: { name: string; attributes: Record<string, string>; text: string }[] = [];
  const open: typeof elements = [];
  const parser = new SaxesParser();
  parser.on('opentag', ({ name, attributes }) => {
    const element = { name, attributes: { ...attributes }, text: '' };
    elements.push(element);
    open.push(element);
  });
  parser.on('text', (text) => open.slice(-1).forEach((element) => (element.text += text)));
  parser.on('closetag', () => open.pop());
  parser.write(xml).close();
  return elements;
}

test('JSON gives hostile text back unchanged, and holds no command for a runner', () => {
  const text = textOf(reportOf([hostile]), 'json');
  expect(JSON.parse(text).results[0].id).toBe(HOSTILE);
  expect(text).not.toMatch(/^\s*::|##\[/m);
});

describe('markdown', () => {
  const rendered = (report: typeof mixed) =>
    elementsOf(`<body>${marked.parse(textOf(report, 'markdown'))}</body>`);
  const cellsOf = (report: typeof mixed) =>
    rendered(report)
      .filter(({ name }) => name === 'td')
      .map(({ text }) => text.trim());

  test('is a table, worst first, with the reasons in a list', () => {
    expect(cellsOf(mixed).slice(7, 14)).toEqual([
      '🔥 CRITICAL',
      'checkout',
      '99.95%',
      '99.9%',
      '58.3%',
      '20×',
      '20h',
    ]);
    expect(rendered(mixed).filter(({ name }) => name === 'li')).toHaveLength(5);
  });

  test('keeps hostile text in its cell, as text', () => {
    const report = reportOf([hostile]);
    expect(cellsOf(report)).toHaveLength(7);
    expect(cellsOf(report)[1]).toBe(hostileTitle);
    const names = rendered(report).map(({ name }) => name);
    expect(names.filter((name) => ['a', 'em', 'script'].includes(name))).toEqual([]);
  });
});

describe('junit', () => {
  const verdicts = (report: typeof mixed) =>
    elementsOf(textOf(report, 'junit'))
      .slice(2)
      .map(({ name, attributes }) => attributes.name ?? name);

  test('fails the cases that fail the gate, and counts them', () => {
    expect(verdicts(mixed).join(' ')).toBe(
      'search system-out pipeline-record-success system-out export error login failure checkout failure mail error',
    );
    const elements = elementsOf(textOf(mixed, 'junit'));
    expect(elements[1]?.attributes).toMatchObject({
      tests: '6',
      failures: '2',
      errors: '2',
      skipped: '0',
    });
    const failure = elements.find(({ name }) => name === 'failure');
    expect(failure?.attributes.message).toBe(exhausted.reason);
    expect(failure?.text).toContain(exhausted.reason);
  });

  test('follows the policy, and skips missing data that is forgiven', () => {
    const report = reportOf([warning, stale], { failOn: 'warning', onNoData: 'pass' });
    expect(verdicts(report)).toEqual(['pipeline-record-success', 'failure', 'export', 'skipped']);
  });

  test('names each group apart', () => {
    expect(new Set(verdicts(reportOf(routes(30, 0)))).size).toBe(31);
  });

  test('keeps hostile text as text, also characters that XML cannot hold', () => {
    expect(verdicts(reportOf([hostile]))).toEqual([hostileTitle, 'failure']);
    expect(verdicts(reportOf([{ ...ok, id: 'a\uffff\ud800' }]))[0]).toBe('a\ufffd\ufffd');
  });
});

describe('github', () => {
  const annotations = (report: typeof mixed) => annotationsOf(report).split('\n').slice(0, -1);

  test("annotates the spec's line: an error shuts the gate, a warning does not", () => {
    expect(annotations(reportOf([ok, warning, exhausted]))).toEqual([
      '::error file=slo-specs/shop.yaml,line=2,title=EXHAUSTED%3A login::99.47%25 is below the target of 99.9%25: 5,300 bad where the budget allows 1,011.',
      expect.stringMatching(/^::warning file=.*title=WARNING%3A pipeline-record-success::Burning/),
    ]);
  });

  test('stays within ten annotations, and names the rest in the last', () => {
    const lines = annotations(
      reportOf(Array.from({ length: 12 }, (_, i) => ({ ...critical, id: `s${i}` }))),
    );
    expect(lines).toHaveLength(10);
    expect(lines[9]).toBe('::error title=3 more::CRITICAL: s9, CRITICAL: s10 and CRITICAL: s11');
  });

  test('lets hostile text add no command and no property', () => {
    const [line, ...others] = annotations(reportOf([hostile]));
    expect(others).toEqual([]);
    expect(line).toMatch(/^::error file=[^:,]+,line=1,title=[^:,]+::/);
    expect(line).not.toMatch(/%0A|##\[/);
  });
});

describe('prometheus', () => {
  const everything = reportOf([
    ...mixed.results,
    ...routes(3, 1),
    hostile,
    { ...critical, id: 'twice', alerts: [...critical.alerts, ...critical.alerts] },
  ]);

  test('passes promtool', () => {
    const { status, stdout, stderr } = spawnSync('promtool', ['check', 'metrics'], {
      input: textOf(everything, 'prometheus'),
      encoding: 'utf8',
    });
    expect({ status, said: stdout + stderr }).toEqual({ status: 0, said: '' });
  });

  test('is read back by a Pushgateway with the same figures and labels', async () => {
    const { url } = await startPushgateway();
    const pushed = await fetch(`${url}/metrics/job/slo`, {
      method: 'PUT',
      body: textOf(everything, 'prometheus'),
    });
    expect(await pushed.text()).toBe('');
    const { data } = await (await fetch(`${url}/api/v1/metrics`)).json();
    expect(data[0].slo_budget_remaining_ratio.metrics).toContainEqual({
      value: String(critical.budget.remaining),
      labels: expect.objectContaining({
        slo: HOSTILE.replace('\u001b', '\\u001b'),
        exported_slo: 'mine',
        exported_job: 'a',
        status_code: '200',
      }),
    });
  });

  test('gives no figure for an SLO that could not be evaluated', () => {
    const lines = textOf(reportOf([failed('mail')]), 'prometheus').split('\n');
    expect(lines).toContain('slo_status{slo="mail",status="error"} 1');
    expect(lines.filter((line) => /^slo_(budget|sli|burn|alert)/.test(line))).toEqual([]);
  });
});

describe('nagios', () => {
  const FIRST_LINE = /^SLO [A-Z]+: [^|]+\|( '[^'=|]+'=(U|-?[\d.]+%?)(;(-?[\d.]+:?)?){3,4})+$/;

  test.each([
    ['OK', 0, reportOf([ok])],
    ['OK', 0, reportOf([ok, stale], { onNoData: 'pass' })],
    ['WARNING', 1, reportOf([ok, warning])],
    ['WARNING', 1, reportOf([critical], { failOn: 'never' })],
    ['CRITICAL', 2, reportOf([exhausted, failed('mail')])],
    ['CRITICAL', 2, reportOf([hostile])],
    ['UNKNOWN', 3, reportOf([warning, stale])],
  ])('says %s with the exit code %d', (state, code, report) => {
    const [first, ...rest] = textOf(report, 'nagios').split('\n');
    expect(first).toMatch(FIRST_LINE);
    expect(first).toMatch(`SLO ${state}: `);
    expect(rest.join()).not.toContain('|');
    expect(nagiosExitCode(report)).toBe(code);
  });

  test('writes whole, tiny and unknown figures as plain decimals', () => {
    const withBudget = (remaining: number | null) => ({
      ...ok,
      budget: { ...ok.budget, remaining },
    });
    const values = [1, 0, 1e-9, null].map(
      (left) => /budget'=([^;]*)/.exec(textOf(reportOf([withBudget(left)]), 'nagios'))?.[1],
    );
    expect(values).toEqual(['100%', '0%', '0%', 'U']);
  });

  test('stays under the 8 KB that Nagios reads', () => {
    const many = Array.from({ length: 500 }, (_, i) => ({
      ...critical,
      id: `${'é'.repeat(80)}-${i}`,
    }));
    expect(Buffer.byteLength(textOf(reportOf(many), 'nagios'))).toBeLessThan(8192);
  });
});

test('no format calls a result ok that is below the minimum budget', () => {
  const report = reportOf([ok], { minBudget: 0.8 });
  expect(textOf(report, 'markdown')).toContain('| ❌ LOW BUDGET');
  expect(textOf(report, 'junit')).toContain('type="low_budget"');
  expect(textOf(report, 'nagios')).toMatch(/^SLO CRITICAL: 1 low budget;/);
  expect(annotationsOf(report)).toContain('title=LOW BUDGET');
});

test('an SLO whose samples have just stopped is news', () => {
  const silent = { ...ok, notes: [{ code: 'late_data', message: 'No samples in the last 5m.' }] };
  expect([ok, silent].map((result) => nagiosExitCode(reportOf([result])))).toEqual([0, 1]);
});
