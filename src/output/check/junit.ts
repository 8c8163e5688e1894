import { formatTarget } from '../../model/numbers';
import type { GatedReport, GatedResult, GatePolicy } from '../../model/result';
import { junitSuite, type TestCase } from '../junit';
import { resultTitle } from '../results';
import { shownAs } from '../status';
import { budgetCell, burnCell, detailsOf, problemOf, sliCell } from './sentences';

/** A test case for each result. Only what fails the gate is a failure. */
export function renderJunit({ results, gate, evaluatedAt }: GatedReport): string {
  const cases = results.map((result) => testCase(result, gate));
  return junitSuite('slo', evaluatedAt, cases);
}

function elementOf({ outcome, status }: GatedResult): TestCase['problem'] {
  if (outcome === 'passed') return status === 'no_data' ? 'skipped' : undefined;
  return outcome === 'failed' ? 'failure' : 'error';
}

function testCase(result: GatedResult, policy: GatePolicy): TestCase {
  const figures =
    `SLI ${sliCell(result)}, target ${formatTarget(result.target)}, ` +
    `budget left ${budgetCell(result)}, burn rate over 1h ${burnCell(result, '1h')}`;
  return {
    name: resultTitle(result),
    location: result.location,
    problem: elementOf(result),
    status: shownAs(result),
    message: problemOf(result, policy) ?? result.reason,
    details: [figures, ...detailsOf(result)],
  };
}
