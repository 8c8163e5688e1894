import { countersIn, readMeasurements } from '../../../src/core/engine/read';
import { DAY, formatInstant, HOUR, MINUTE } from '../../../src/core/model/time';
import { gridBoundaries, type Timeline } from '../../../src/core/model/timeline';
import {
  backtestResults,
  backtestViews,
  replayBoundaries,
  replaySpan,
} from '../../../src/features/backtest';
import {
  historyOf,
  inspectBoundaries,
  viewSince,
} from '../../../src/features/inspect/analysis/view';
import { inspectionBlocks } from '../../../src/features/inspect/view/screen';
import { describeInspection } from '../../../src/features/inspect/view/verdict';
import { renderReportMetrics, reportViews } from '../../../src/features/report';
import { PLAIN } from '../../../src/ui/style';
import { renderTerminal } from '../../../src/ui/terminal';
import { renderView } from '../../../src/ui/views';
import {
  AT,
  down,
  type History,
  judgeOne,
  measured,
  only,
  sloWith,
  steady,
  timelineOf,
} from '../../core/engine/fixtures';
import { reportOf as periodReportOf, reviewOf } from '../report/fixtures';
import { annotationsOf, reportOf, textOf } from './reports';

const slo = { period: { kind: 'rolling', length: 7 * DAY, timezone: 'UTC' } } as const;
const bursts = steady(7 * DAY, 1, 1000);
const gap = down(30 * HOUR, 30 * HOUR - 100 * MINUTE);

/** The text of every format that a check, a report and a backtest have, on one line. */
function formatsOf(history: History, unit?: Timeline['unit']) {
  const check = reportOf([judgeOne(slo, history, { unit })]);
  const report = periodReportOf(reviewOf('current', { slo, histories: [history], unit }));
  const span = replaySpan(sloWith(slo), AT);
  const timeline = timelineOf(replayBoundaries(sloWith(slo), span), [history], unit);
  const results = backtestResults(sloWith(slo), measured(timeline), span, []);
  const head = { schemaVersion: 1, evaluatedAt: formatInstant(AT), resolution: '5m' } as const;
  const texts = {
    table: textOf(check, 'table'),
    markdown: textOf(check, 'markdown'),
    junit: textOf(check, 'junit'),
    nagios: textOf(check, 'nagios'),
    prometheus: textOf(check, 'prometheus'),
    github: annotationsOf(check),
    reportTable: renderView(reportViews(report), 'table'),
    reportMarkdown: renderView(reportViews(report), 'markdown'),
    html: renderView(reportViews(report), 'html'),
    csv: renderView(reportViews(report), 'csv'),
    daily: renderView(reportViews(report), 'csv-daily'),
    reportMetrics: renderReportMetrics(report),
    backtest: renderView(backtestViews({ ...head, results }, [], {}), 'table'),
  };
  return Object.fromEntries(Object.entries(texts).map(([k, v]) => [k, v.replace(/\s+/g, ' ')]));
}

const inProse = (text: string) =>
  Object.fromEntries(
    ['table', 'markdown', 'junit', 'reportTable', 'reportMarkdown', 'html', 'backtest'].map(
      (format) => [format, expect.stringContaining(text)],
    ),
  );

test('every format names an outage, and a report does not say a bare "met"', () => {
  const texts = formatsOf({ bursts, gaps: [gap] });
  expect(texts).toMatchObject(inProse('Every target was down for 1h 40m from'));
  expect(texts.nagios).toContain('SLO OK: 1 ok (1h 40m of outage: shop)');
  expect(texts.github).toMatch(/^::warning .*title=OUTAGE%3A shop::Every target was down/);
  expect(texts.prometheus).toContain('slo_period_outage_seconds{slo="shop"} 6000');
  expect(texts.reportMetrics).toContain('slo_report_outage_seconds{slo="shop"} 6000');
  expect(texts.csv).toMatch(/,events,6000,/);
  expect(texts.daily).toMatch(/,events,0,.*,events,6000,/);
  expect(texts.reportTable).toContain('1 of 1 objective met (1 with an outage)');
  expect(texts.reportTable).toMatch(/✔ met \(excl\. outage\) shop.*Outages _+░_+ 1h 40m/);
  expect(texts.html).toMatch(/Met \(excl\. outage\).*<rect class="outage"/);
});

test('a time without samples is named too', () => {
  const texts = formatsOf({ bursts, gaps: [{ ...gap, cause: 'no_samples' }] });
  expect(texts).toMatchObject(inProse('There were no samples for 1h 40m from'));
  expect(texts.html).toContain('<rect class="gap"');
});

test.each(['estimates', 'ratio'] as const)('every format marks %s', (unit) => {
  const texts = formatsOf({ bursts }, unit);
  expect(texts).toMatchObject(inProse('The figures are estimates'));
  expect(texts).toMatchObject(inProse('≈99.90%'));
  expect(texts.nagios).toContain('(estimated: shop)');
  expect(texts.prometheus).toContain('slo_estimated{slo="shop"} 1');
  expect(texts.reportMetrics).toContain('slo_report_estimated{slo="shop"} 1');
  expect([texts.csv, texts.daily]).toEqual(Array(2).fill(expect.stringContaining(`,${unit},`)));
});

test('counted events without gaps get none of this', () => {
  const texts = Object.values(formatsOf({ bursts, gaps: [] })).join();
  expect(texts).not.toMatch(/≈|estimate|was down|no samples|\(outage\)/i);
});

describe('inspect', () => {
  function screenOf(history: History, unit?: Timeline['unit']) {
    const own = sloWith(slo);
    const view = viewSince(own, AT - 6 * HOUR, AT);
    const timeline = timelineOf(inspectBoundaries(own, view), [history], unit);
    const whole = only(countersIn(readMeasurements(own, measured(timeline))));
    const facts = {
      schemaVersion: 1,
      evaluatedAt: formatInstant(AT),
      ...{ onset: null, incident: null, outlook: null, search: null, comparison: null },
      ...{ latest: null, changes: null },
      ...{ where: [], contributors: [], otherIncidents: [], links: [], notes: [] },
      results: [judgeOne(slo, history, { unit })],
      history: historyOf(own, gridBoundaries(view, view.step), { part: whole, whole }),
    } as const;
    return renderTerminal(
      inspectionBlocks({ ...facts, verdict: describeInspection(facts) }),
      PLAIN,
    );
  }

  test('leads with an outage in view, and marks even a short one on the time axis', () => {
    const screen = screenOf({ bursts, gaps: [down(HOUR, HOUR - 2 * MINUTE)] });
    expect(screen.replace(/\s+/g, ' ')).toMatch(
      /UTC Every target was down for 2m .* No incident in the time with data/,
    );
    expect(screen).toMatch(/└.*░/);
  });

  test('names an earlier outage, and marks estimates', () => {
    const screen = screenOf({ bursts, gaps: [gap] }, 'estimates');
    expect(screen).toMatch(/No incident\. [^]*SLI ≈99.90%[^]*· Every target was down for 1h 40m/);
  });
});
