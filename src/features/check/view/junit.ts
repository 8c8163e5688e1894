import { formatTarget } from '../../../core/model/numbers';
import type { GatedReport, GatedResult } from '../../../core/model/result';
import { junitSuite, type TestCase } from '../../../ui/junit';
import { budgetCell, burnCell, detailsOf, problemOf, sliCell } from '../../../ui/result-sentences';
import { caveatSuffix, resultTitle } from '../../../ui/results';
import { shownAs } from '../../../ui/status';

/** A test case for each result. Only what fails the gate is a failure. */
export function renderJunit({ results, evaluatedAt }: GatedReport): string {
  return junitSuite('slo', evaluatedAt, results.map(testCase));
}

function elementOf({ outcome, status, waived }: GatedResult): TestCase['problem'] {
  if (outcome === 'passed') return status === 'no_data' || waived ? 'skipped' : undefined;
  return outcome === 'failed' ? 'failure' : 'error';
}

function testCase(result: GatedResult): TestCase {
  const figures =
    `SLI ${sliCell(result)}, target ${formatTarget(result.target)}, ` +
    `budget left ${budgetCell(result)}, burn rate over 1h ${burnCell(result, '1h')}`;
  return {
    name: resultTitle(result),
    location: result.location,
    problem: elementOf(result),
    status: shownAs(result),
    message: (problemOf(result) ?? result.reason) + (result.waived ? caveatSuffix(result) : ''),
    details: [figures, ...detailsOf(result)],
  };
}
