import type { Location } from '../core/model/diagnostic';
import { escapeXml } from './escape';

export interface TestCase {
  readonly name: string;
  readonly location: Location;
  /** Absent for a case that passed. */
  readonly problem?: 'failure' | 'error' | 'skipped';
  readonly status: string;
  readonly message: string;
  readonly details: readonly string[];
}

type Attributes = Readonly<Record<string, string | number>>;

export function junitSuite(name: string, evaluatedAt: string, cases: readonly TestCase[]): string {
  const count = (kind: string): number => cases.filter(({ problem }) => problem === kind).length;
  const totals = {
    name,
    tests: cases.length,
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
    ...cases.flatMap((one) => linesOf(one, name)).map((line) => `    ${line}`),
    '  </testsuite>',
    '</testsuites>\n',
  ].join('\n');
}

function linesOf(testCase: TestCase, classname: string): string[] {
  const { name, location, problem, status, message, details } = testCase;
  // Some readers show the attribute and others the text, so both hold the message.
  const text = [`${status}: ${message}`, ...details].map(escapeXml).join('\n');
  const attributes: Attributes = problem === 'skipped' ? { message } : { message, type: status };
  return [
    open('testcase', { classname, name, file: location.file, line: location.line, time: 0 }),
    problem === undefined
      ? `  <system-out>${text}</system-out>`
      : `  ${open(problem, attributes)}${text}</${problem}>`,
    '</testcase>',
  ];
}

function open(element: string, attributes: Attributes): string {
  const pairs = Object.entries(attributes).map(([name, value]) => {
    return ` ${name}="${escapeXml(String(value))}"`;
  });
  return `<${element}${pairs.join('')}>`;
}
