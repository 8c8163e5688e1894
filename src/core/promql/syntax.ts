import { cachedEntryOf } from '../model/collections';
import type { Parsed } from '../model/diagnostic';
import type { Matcher } from '../model/indicator';
import type { Expression } from './expression';
import type * as Grammar from './grammar';

const MAX_LENGTH = 100_000;

const PLAIN_MATCHER = /([a-zA-Z_]\w*)(=~?|![=~])"([^"\\\n]*)"/g;

/** A name with an underscore is no number, and no keyword but for `group_left` and its like. */
const PLAIN_SELECTOR = new RegExp(
  `^(?!group_|fill_)([a-zA-Z]+_[\\w:]*)(?:\\{(?:${PLAIN_MATCHER.source}(?:, ?|(?=\\})))*\\})?$`,
);

const trees = new Map<string, Parsed<Expression>>();

/** The syntax tree of PromQL. Its types and regexes are not checked. */
export function readSyntax(text: string): Parsed<Expression> {
  if (text.length > MAX_LENGTH) {
    return { problem: { message: 'the query is longer than 100,000 characters', offset: 0 } };
  }
  return cachedEntryOf(trees, text, () => plainSelector(text) ?? grammar().readWithGrammar(text));
}

/** For a query that has been checked already. Undefined for text that is not PromQL. */
export function expressionOf(text: string): Expression | undefined {
  const parsed = readSyntax(text);
  return 'value' in parsed ? parsed.value : undefined;
}

/** Most specs hold no other PromQL, and so need not wait for the grammar to load. */
function plainSelector(text: string): Parsed<Expression> | undefined {
  const [, metric] = PLAIN_SELECTOR.exec(text) ?? [];
  if (metric === undefined) return undefined;
  const matchers: Matcher[] = [{ label: '__name__', op: '=', value: metric }];
  for (const [, label = '', op, value = ''] of text.matchAll(PLAIN_MATCHER)) {
    matchers.push({ label, op: op as Matcher['op'], value });
  }
  return { value: { from: 0, to: text.length, operands: [], kind: 'selector', matchers } };
}

function grammar(): typeof Grammar {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- slow to load
  return require('./grammar') as typeof Grammar;
}
