import { cachedEntryOf } from '../model/collections';
import type { Matcher, Selector } from '../model/indicator';
import { type Labels, labelValue } from '../model/labels';

type Test = (value: string) => boolean;

const tests = new Map<string, Test>();

const LITERAL = /[^\\+*?()[\]{}^$|]|\\[\\.+*?()|[\]{}^$/]/.source;
const ATOM = `(?:${LITERAL}|\\[\\^?[\\w/]+\\])`;
const REPEATED = `${ATOM}[*+?]?`;

/** Text, dots, simple classes, repeats of these and flat groups mean the same to JavaScript. */
const SHARED_SYNTAX = new RegExp(`^(?:${REPEATED}|\\((?:${REPEATED})+\\)\\??|\\|)*$`);

/** JavaScript's regexes backtrack. With this few `*`, `+` and `?`, and a short value, they stay quick. */
const MOST_CHOICES = 3;
const SHORT_VALUE = 120;

function isPlain(pattern: string): boolean {
  const hasFewChoices = (alternative: string): boolean =>
    [/[*+]/, '?'].every((sign) => alternative.split(sign).length - 1 <= MOST_CHOICES);
  return (
    pattern.replace(/\\./gs, '').split('|').every(hasFewChoices) && SHARED_SYNTAX.test(pattern)
  );
}

function compile(pattern: string): Test {
  if (!isPlain(pattern)) return compileRe2(pattern);
  const plain = new RegExp(`^(?:${pattern})$`, 'su');
  let linear: Test | undefined;
  return (value) =>
    value.length <= SHORT_VALUE ? plain.test(value) : (linear ??= compileRe2(pattern))(value);
}

function compileRe2(pattern: string): Test {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- slow to load, seldom needed
  const { RE2JS } = require('re2js') as typeof import('re2js');
  const regex = RE2JS.compile(pattern, RE2JS.DOTALL);
  return (value) => regex.matches(value);
}

/** RE2 and anchored, as on the server. Label values repeat a lot, so results are remembered. */
function regexTest(pattern: string): Test {
  return cachedEntryOf(tests, pattern, () => {
    const test = compile(pattern);
    const results = new Map<string, boolean>();
    return (value) => cachedEntryOf(results, value, () => test(value));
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
  return {
    ...matcher,
    value: matcher.value.replace(/(?<!\\)\p{Lu}/gu, (letter) => letter.toLowerCase()),
  };
}

/** Whether the server would select the series with these labels, `__name__` among them. */
export function selects({ metric, matchers }: Selector, labels: Labels): boolean {
  return (
    labels.__name__ === metric &&
    matchers.every((matcher) => accepts(matcher, labelValue(labels, matcher.label)))
  );
}
