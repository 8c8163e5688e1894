import { entryOf } from '../model/collections';
import type { Matcher, Selector } from '../model/indicator';
import { type Labels, labelValue } from '../model/labels';

type Test = (value: string) => boolean;

const tests = new Map<string, Test>();

/** Text, dots and choices mean the same to JavaScript as to RE2, and cannot backtrack far. */
const PLAIN = /^(?:[^\\+*?()[\]{}^$]|\\[\\.+*?()|[\]{}^$/])*(?:\.[*+])?$/;

function compile(pattern: string): Test {
  if (PLAIN.test(pattern)) {
    const plain = new RegExp(`^(?:${pattern})$`, 'su');
    return (value) => plain.test(value);
  }
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- slow to load, seldom needed
  const { RE2JS } = require('re2js') as typeof import('re2js');
  const regex = RE2JS.compile(pattern, RE2JS.DOTALL);
  return (value) => regex.matches(value);
}

/** RE2 and anchored, as on the server. Label values repeat a lot, so verdicts are remembered. */
function regexTest(pattern: string): Test {
  return entryOf(tests, pattern, () => {
    const test = compile(pattern);
    const verdicts = new Map<string, boolean>();
    return (value) => entryOf(verdicts, value, () => test(value));
  });
}

export function isValidRegex(pattern: string): boolean {
  try {
    regexTest(pattern);
    return true;
  } catch {
    return false;
  }
}

export function accepts({ op, value: wanted }: Matcher, value: string): boolean {
  if (op === '=') return value === wanted;
  if (op === '!=') return value !== wanted;
  return regexTest(wanted)(value) === (op === '=~');
}

/** Whether the server would select the series with these labels, `__name__` among them. */
export function selects({ metric, matchers }: Selector, labels: Labels): boolean {
  return (
    labels.__name__ === metric &&
    matchers.every((matcher) => accepts(matcher, labelValue(labels, matcher.label)))
  );
}
