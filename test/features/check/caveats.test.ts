import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { formatInstant, HOUR, MINUTE } from '../../../src/core/model/time';
import { renderReportMetrics } from '../../../src/features/report';
import { AT, runCli, startPrometheus } from '../../support';
import { DEATH, FILES, HISTORY, OUTAGE, requestsOf } from './troubles';

let url: string;
beforeAll(async () => ({ url } = await startPrometheus(HISTORY)));

const run = (line: string, files: object = FILES) =>
  runCli([...line.split(' '), '--url', url, '--no-ledger'], { files });
const json = async (line: string, files?: object) =>
  JSON.parse((await run(`${line} -o json`, files)).stdout);
const oneLine = (text: string) => text.replace(/\s+/g, ' ');

const FORMATS = {
  check: ['table', 'markdown', 'junit', 'nagios', 'prometheus', 'github'],
  report: ['table', 'markdown', 'html', 'csv', 'csv-daily', 'json'],
  backtest: ['table'],
};

/** The text of every format that a check, a report and a backtest have, by `COMMAND.FORMAT`. */
async function formatsOf(id: string) {
  const texts: Record<string, string> = {};
  for (const [command, formats] of Object.entries(FORMATS)) {
    const { cwd } = await run(
      `${command} --id ${id} ${formats.map((one) => `-o ${one}=${one}`).join(' ')}`,
    );
    for (const one of formats)
      texts[`${command}.${one}`] = oneLine(readFileSync(join(cwd, one), 'utf8'));
  }
  const { 'report.json': report, ...others } = texts;
  return { ...others, 'report.metrics': renderReportMetrics(JSON.parse(report)) };
}

const PROSE =
  'check.table check.markdown check.junit report.table report.markdown report.html backtest.table';
const inProse = (text: string) =>
  Object.fromEntries(PROSE.split(' ').map((format) => [format, expect.stringContaining(text)]));

test('every format names an outage, and a report does not say a bare "met"', async () => {
  const texts = await formatsOf('ignored');
  expect(texts).toMatchObject(inProse('Every target was down for 1h 40m from'));
  expect(texts['check.nagios']).toContain('SLO OK: 1 ok (1h 40m of outage: ignored)');
  expect(texts['check.github']).toMatch(
    /::warning .*title=OUTAGE%3A ignored::Every target was down/,
  );
  expect(texts['check.prometheus']).toContain('slo_period_outage_seconds{slo="ignored"} 6000');
  expect(texts['report.metrics']).toContain('slo_report_outage_seconds{slo="ignored"} 6000');
  expect(texts['report.csv']).toMatch(/,events,6000,.*,0,outage/);
  expect(texts['report.csv-daily']).toMatch(/,events,0,.*,events,6000,/);
  expect(texts['report.table']).toContain('1 of 1 objective met (1 with an outage)');
  expect(texts['report.table']).toMatch(
    /✔ met \(excl\. outage\) ignored.*Outages _+░_+ 1h 40m.* 1h 40m outage not charged unknown/,
  );
  expect(texts['report.html']).toMatch(/Met \(excl\. outage\).*<rect class="outage"/);
});

test('every format shows charged events apart from counted ones', async () => {
  const texts = await formatsOf('charged');
  expect(texts).toMatchObject(inProse('charged as 100,000 bad events'));
  expect(texts['check.table']).toContain('104,220 bad (100,000 of them charged)');
  expect(texts['check.prometheus']).toContain('slo_period_charged_events{slo="charged"} 100000');
  expect(texts['report.metrics']).toContain('slo_report_charged_events{slo="charged"} 100000');
  expect(texts['report.csv']).toMatch(/,104220,.*,100000,/);
  expect(texts['report.csv-daily']).toMatch(/,2026-05-19,.*,101340,.*,100000 /);
  expect(texts['report.table']).toContain('19 May 06:01 1h 40m outage 100,000 charged 231.5%');
  expect(texts['backtest.table']).toMatch(/06:05 critical within 4m .* every target down/);
});

test('a dead service has the same figures and the same outage in every command', async () => {
  const [[checked], [reported], [replayed]] = await Promise.all(
    ['check', 'report', 'backtest'].map(async (one) => (await json(`${one} --id dead`)).results),
  );
  const { incident, results, changes } = await json('inspect dead');
  expect(changes).toEqual([]);
  const { total, bad, charged, budget } = checked;
  expect([checked.status, reported.verdict, charged]).toEqual(['critical', 'met', 19_000]);
  for (const other of [reported, replayed, results[0]])
    expect(other).toMatchObject({ total, bad, charged });
  expect([reported.budget.remaining, replayed.remaining]).toEqual(Array(2).fill(budget.remaining));
  const outage = { outage: 'targets_down', charged };
  const start = formatInstant(DEATH + MINUTE);
  expect(incident).toMatchObject({ ...outage, start, end: null });
  expect(reported.incidents).toMatchObject([
    { ...outage, start, ongoing: true, cost: incident.cost },
  ]);
  expect(replayed.episodes[0]).toMatchObject({ ...outage, onset: start, severity: 'critical' });
});

test('a report judges a sleeping service but not a young one, and names maintenance over an outage', async () => {
  const { code, stdout } = await run('report --id asleep --id young --id planned');
  expect(code).toBe(3);
  expect(oneLine(stdout)).toMatch(
    /2 of 2 objectives met \(1 with maintenance left out\); 1 more could not be judged .*NO DATA young .*met \(excl\. maintenance\) planned .*met asleep/,
  );
});

test.each([
  ['when_down: bad', 'when_down: ignore', true],
  ['when_down: ignore', '', false],
  ['when_absent: bad', '', true],
  ['', 'when_absent: idle', true],
  ['when_absent: idle', 'when_absent: bad', false],
])('from "%s" to "%s", loosened is %s', async (before, after, loosened) => {
  const files = {
    'a.yaml': requestsOf('x', 'revived', before),
    'b.yaml': requestsOf('x', 'revived', after),
  };
  expect(await json('diff a.yaml b.yaml --offline', files)).toMatchObject({
    loosened,
    results: [{ evidence: 'spec' }],
  });
});

test('a time without samples is named too', async () => {
  const texts = await formatsOf('unseen');
  expect(texts).toMatchObject(inProse('There were no samples for 1h 4'));
  expect(texts['report.html']).toContain('<rect class="gap"');
});

test.each(['estimates', 'ratio'])('every format marks %s', async (unit) => {
  const texts = await formatsOf(unit);
  expect(texts).toMatchObject(inProse('The figures are estimates'));
  expect(texts).toMatchObject(inProse('≈99.90%'));
  expect(texts['check.nagios']).toContain(`(estimated: ${unit})`);
  expect(texts['check.prometheus']).toContain(`slo_estimated{slo="${unit}"} 1`);
  expect(texts['report.metrics']).toContain(`slo_report_estimated{slo="${unit}"} 1`);
  for (const format of ['csv', 'csv-daily'])
    expect(texts[`report.${format}`]).toContain(`,${unit},0,`);
});

test('counted events without gaps get none of this', async () => {
  const texts = Object.values(await formatsOf('plain')).join();
  expect(texts).not.toMatch(/≈|estimate|was down|no samples|outage\)/i);
});

test('errors end where an outage begins', async () => {
  const files = { 'slo-specs/all.yaml': requestsOf('failing', 'failing') };
  expect((await json('report', files)).results[0].incidents).toMatchObject([
    { outage: 'targets_down', ongoing: true },
    { end: formatInstant(DEATH), bad: 5010, ongoing: false },
  ]);
});

describe('inspect', () => {
  test('draws the time before the first sample apart from an outage', async () => {
    const { stdout } = await run('inspect charged --since 4d');
    expect(oneLine(stdout)).toContain('╎ no samples ░ every target down');
    expect(stdout).toMatch(/0× ┤╎+[▁-█]+░*[▁-█]+\n[^]*└[^╎]*░/);
  });

  test('leads with an outage in view, and marks even a short one on the time axis', async () => {
    const { stdout } = await run(`inspect ignored --at ${OUTAGE.end + HOUR}`);
    expect(oneLine(stdout)).toMatch(/UTC Every target was down for 1h 40m .* Cost Unknown/);
    expect(stdout).toMatch(/░ every target down[^]*└.*▲░/);
    expect((await run(`inspect blip --at ${AT}`)).stdout).toMatch(/down for 3m[^]*└.*[▲░]/);
  });

  test('names an earlier outage, and marks estimates', async () => {
    expect((await run('inspect ignored')).stdout).toMatch(
      /No incident\. [^]*· Every target was down for 1h 40m/,
    );
    expect((await run('inspect estimates')).stdout).toContain('SLI ≈99.90%');
  });
});
