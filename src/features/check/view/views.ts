import { formatTarget } from '../../../core/model/numbers';
import type { GatedReport, GatedResult } from '../../../core/model/result';
import type { Annotation } from '../../../ui/github';
import { junitSuite, type TestCase } from '../../../ui/junit';
import { budgetCell, burnCell, detailsOf, problemOf, sliCell } from '../../../ui/result-sentences';
import { caveatSuffix, resultTitle } from '../../../ui/results';
import { shownAs, statusWord } from '../../../ui/status';
import { VIEW_FORMATS, type Views } from '../../../ui/views';
import { digestOf } from './digest';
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
