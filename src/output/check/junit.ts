import { formatTarget } from '../../model/numbers';
import type { GatedReport, GatedResult, GatePolicy } from '../../model/result';
import { escapeXml } from '../escape';
import { resultTitle } from '../results';
import { shownAs } from '../status';
import { budgetCell, burnCell, detailsOf, problemOf, sliCell } from './sentences';

type Attributes = Readonly<Record<string, string | number>>;

/** A test case for each result. Only what fails the gate is a failure. */
export function renderJunit({ results, gate, evaluatedAt }: GatedReport): string {
  const count = (element: string): number => results.filter((r) => elementOf(r) === element).length;
  const totals = {
    name: 'slo',
    tests: results.length,
    failures: count('failure'),
    errors: count('error'),
    time: 0,
  };
  // The common schema allows no zone in the timestamp.
  const suite = { ...totals, skipped: count('skipped'), timestamp: evaluatedAt.replace('Z', '') };
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    open('testsuites', totals),
    `  ${open('testsuite', suite)}`,
    ...results.flatMap((result) => testCase(result, gate)).map((line) => `    ${line}`),
    '  </testsuite>',
    '</testsuites>\n',
  ].join('\n');
}

function elementOf({ outcome, status }: GatedResult): string | undefined {
  if (outcome === 'passed') return status === 'no_data' ? 'skipped' : undefined;
  return outcome === 'failed' ? 'failure' : 'error';
}

function testCase(result: GatedResult, policy: GatePolicy): string[] {
  const { location } = result;
  const status = shownAs(result);
  const message = problemOf(result, policy) ?? result.reason;
  const figures =
    `SLI ${sliCell(result)}, target ${formatTarget(result.target)}, ` +
    `budget left ${budgetCell(result)}, burn rate over 1h ${burnCell(result, '1h')}`;
  // Some readers show the attribute and others the text, so both hold the message.
  const text = [`${status}: ${message}`, figures, ...detailsOf(result)].map(escapeXml).join('\n');
  const element = elementOf(result);
  const attributes: Attributes = element === 'skipped' ? { message } : { message, type: status };
  const name = resultTitle(result);
  return [
    open('testcase', { classname: 'slo', name, file: location.file, line: location.line, time: 0 }),
    element === undefined
      ? `  <system-out>${text}</system-out>`
      : `  ${open(element, attributes)}${text}</${element}>`,
    '</testcase>',
  ];
}

function open(element: string, attributes: Attributes): string {
  const pairs = Object.entries(attributes).map(([name, value]) => {
    return ` ${name}="${escapeXml(String(value))}"`;
  });
  return `<${element}${pairs.join('')}>`;
}
