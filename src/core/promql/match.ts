import { RE2JS } from 're2js';
import { cachedEntryOf } from '../model/collections';
import type { Matcher, Selector } from '../model/indicator';
import { type Labels, labelValue } from '../model/labels';

type Test = (value: string) => boolean;

const tests = new Map<string, Test>();

/** RE2 and anchored, as on the server. Label values repeat a lot, so results are remembered. */
function regexTest(pattern: string): Test {
  return cachedEntryOf(tests, pattern, () => {
    const regex = RE2JS.compile(pattern, RE2JS.DOTALL);
    const results = new Map<string, boolean>();
    return (value) => cachedEntryOf(results, value, () => regex.matches(value));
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

/** The matcher for a server that ignores letter case, and gives its values in lower case. */
export function lowerCased(matcher: Matcher): Matcher {
  if (!matcher.op.endsWith('~')) return { ...matcher, value: matcher.value.toLowerCase() };
  // An escape such as \D means something else in lower case.
  const value = matcher.value.replace(/(?<!\\)\p{Lu}/gu, (letter) => letter.toLowerCase());
  return { ...matcher, value };
}

export function meets(labels: Labels, matcher: Matcher): boolean {
  return accepts(matcher, labelValue(labels, matcher.label));
}

/** Whether the server would select the series with these labels, `__name__` among them. */
export function selects({ metric, matchers }: Selector, labels: Labels): boolean {
  return labels.__name__ === metric && matchers.every((matcher) => meets(labels, matcher));
}
