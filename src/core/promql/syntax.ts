import { cachedEntryOf } from '../model/collections';
import type { Parsed } from '../model/diagnostic';
import type { Expression } from './expression';
import { readWithGrammar } from './grammar';

const MAX_LENGTH = 100_000;

const trees = new Map<string, Parsed<Expression>>();

/** The syntax tree of PromQL. Its types and regexes are not checked. */
export function readSyntax(text: string): Parsed<Expression> {
  if (text.length > MAX_LENGTH) {
    return { problem: { message: 'the query is longer than 100,000 characters', offset: 0 } };
  }
  return cachedEntryOf(trees, text, () => readWithGrammar(text));
}

/** For a query that has been checked already. Undefined for text that is not PromQL. */
export function expressionOf(text: string): Expression | undefined {
  const parsed = readSyntax(text);
  return 'value' in parsed ? parsed.value : undefined;
}
