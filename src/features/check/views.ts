import { groupBy } from '../../core/model/collections';
import { formatTarget } from '../../core/model/numbers';
import type { GatedReport, GatedResult } from '../../core/model/result';
import { printable } from '../../core/model/text';
import { withoutLogCommands } from '../../ui/escape';
import type { Annotation } from '../../ui/github';
import { junitSuite, type TestCase } from '../../ui/junit';
import {
  budgetCell,
  burnCell,
  countResults,
  detailsOf,
  problemOf,
  sliCell,
} from '../../ui/result-sentences';
import { caveatSuffix, resultKey, resultTitle, worstFirst } from '../../ui/results';
import { OUTCOME_WORDS, shownAs, statusWord } from '../../ui/status';
import { VIEW_FORMATS, type Views } from '../../ui/views';
import { digestOf, isNews } from './digest';
import { renderPrometheus } from './metrics';
import { renderNagios } from './nagios';
import { checkBlocks } from './table';

export const FORMATS = [...VIEW_FORMATS, 'junit', 'prometheus', 'nagios'] as const;
export type CheckFormat = (typeof FORMATS)[number];

/** With `all`, every group gets a row, however many there are. */
export function checkViews(report: GatedReport, all?: boolean): Views<CheckFormat> {
  return {
    blocks: (columns) => checkBlocks(report, { all, columns }),
    json: report,
    annotations: () => [...problemAnnotations(report), ...report.results.flatMap(outageWarnings)],
    junit: () => junitSuite('slo', report.evaluatedAt, report.results.map(testCase)),
    prometheus: () => renderPrometheus(report),
    nagios: () => renderNagios(report),
  };
}

function problemAnnotations(report: GatedReport): Annotation[] {
  return digestOf(report).problems.map(({ subject, text, worst }) => ({
    level: worst.outcome === 'passed' ? 'warning' : 'error',
    title: `${statusWord(shownAs(worst))}: ${subject}`,
    message: text + caveatSuffix(worst),
    location: worst.location,
  }));
}

/** A result that is ok after an outage has no problem to annotate, but its reader must know. */
function outageWarnings(result: GatedResult): Annotation[] {
  const { notes, location } = result;
  const title = `OUTAGE: ${resultTitle(result)}`;
  return notes
    .filter(({ code }) => code === 'targets_down' && shownAs(result) === 'ok')
    .map(({ message }) => ({ level: 'warning', title, message, location }));
}

function testCase(result: GatedResult): TestCase {
  const figures =
    `SLI ${sliCell(result)}, target ${formatTarget(result.target)}, ` +
    `budget left ${budgetCell(result)}, burn rate over 1h ${burnCell(result, '1h')}`;
  return {
    name: resultTitle(result),
    location: result.location,
    problem: junitProblem(result),
    status: shownAs(result),
    message: (problemOf(result) ?? result.reason) + (result.waived ? caveatSuffix(result) : ''),
    details: [figures, ...detailsOf(result)],
  };
}

/** Only what fails the gate is a failure. */
function junitProblem({ outcome, status, waived }: GatedResult): TestCase['problem'] {
  if (outcome === 'passed') return status === 'no_data' || waived ? 'skipped' : undefined;
  return outcome === 'failed' ? 'failure' : 'error';
}

/** A line for each result whose standing differs. The first report gets a line for each row. */
export function describeChanges(
  report: GatedReport,
  previous?: GatedReport,
  quiet = false,
): string[] {
  if (quiet && previous === undefined && !report.results.some(isNews)) return [];
  const lines = previous ? differences(report, previous) : opening(report);
  return lines.map((line) => withoutLogCommands(printable(line)));
}

function opening(report: GatedReport): string[] {
  const results = digestOf(report).rows.flatMap((row) => (row.kind === 'result' ? row.result : []));
  const lines = results.map((result) => lineOn(result, statusWord(result.status)));
  return [...lines, `${OUTCOME_WORDS[report.gate.outcome]}: ${countResults(report)}`];
}

function differences(report: GatedReport, previous: GatedReport): string[] {
  const before = new Map(previous.results.map((result) => [resultKey(result), result]));
  const earlier = groupBy(worstFirst(previous.results), ({ id }) => id);
  const asWhole = new Set([...ungroupedIds(report), ...ungroupedIds(previous)]);
  const lines = worstFirst(report.results).flatMap((result) => {
    const was = asWhole.has(result.id)
      ? earlier.get(result.id)?.[0]
      : before.get(resultKey(result));
    before.delete(resultKey(result));
    if (was && standingOf(was) === standingOf(result)) return [];
    const [from, to] = [was ? statusWord(was.status) : 'new', statusWord(result.status)];
    return lineOn(result, from === to ? `still ${to}` : `${from} → ${to}`);
  });
  const ids = new Set(report.results.map(({ id }) => id));
  const gone = [...before.values()]
    .filter(({ id }) => !asWhole.has(id) || !ids.has(id))
    .map((was) => `${resultTitle(was)}: ${statusWord(was.status)} → gone`);
  return [...lines, ...gone];
}

/** An SLO that cannot be measured has one result without a group, which stands for all its groups. */
function ungroupedIds({ results }: GatedReport): string[] {
  return [...groupBy(results, ({ id }) => id)]
    .filter(([, own]) => own.every(({ group }) => Object.keys(group).length === 0))
    .map(([id]) => id);
}

function standingOf({ status, severity, outcome }: GatedResult): string {
  return `${status} ${severity} ${outcome}`;
}

function lineOn(result: GatedResult, change: string): string {
  return `${resultTitle(result)}: ${change}. ${problemOf(result) ?? result.reason}${caveatSuffix(result)}`;
}
