import { type Matcher, WINDOW } from '../model/indicator';
import { grouped } from './build';
import { descendants, type Expression, type Query, selectorOf } from './expression';
import { formatMatcher, formatSelector, narrowed } from './selector';
import { expressionOf } from './syntax';
import { tidyQuery } from './window';

/** Readings of a gauge are taken this often, in seconds. */
export const READING_STEP = 60;

/** `replace` gives the new text of a node, or undefined to leave it and look inside it. */
export function rewritten(
  query: string,
  replace: (node: Expression) => string | undefined,
): string {
  let [result, done] = ['', 0];
  const visit = (node: Expression): void => {
    const text = replace(node);
    if (text === undefined) return node.operands.forEach(visit);
    result += query.slice(done, node.from) + text;
    done = node.from + node.text.length;
  };
  const root = expressionOf(query);
  if (root) visit(root);
  return result + query.slice(done);
}

/**
 * Turns a query of counters' values into one of their growth. `increase` goes around each
 * selector, because around a sum it would take one target's restart for everyone's.
 * Undefined when the query has a range already, or an offset.
 */
export function asGrowth({ text, expression }: Query): string | undefined {
  const nodes = descendants(expression);
  if (nodes.some(({ kind }) => kind === 'range' || kind === 'shifted')) return undefined;
  const isSummed = nodes.some(({ kind }) => kind === 'aggregate');
  const query = rewritten(text, (node) => {
    if (node.kind !== 'selector') return undefined;
    const growth = `increase(${node.text}[${WINDOW}])`;
    return isSummed ? growth : `sum(${growth})`;
  });
  return tidyQuery(query);
}

/** The query with the window in place of each selector's fixed range. */
export function overWindow({ text }: Query): string {
  const query = rewritten(text, (node) => {
    const isFixed = node.kind === 'range' && !node.subquery;
    return isFixed ? node.text.replace(/\[[^[]*\]$/, `[${WINDOW}]`) : undefined;
  });
  return tidyQuery(query);
}

/** A range of the query's values in the window, one for each step. NaN is no value. */
export function readingsOf(query: string): string {
  return `((${grouped(tidyQuery(query), [])}) >= -Inf)[${WINDOW}:${READING_STEP}s]`;
}

/** The query with these matchers added to each of its selectors. */
export function withMatchers(query: string, added: readonly Matcher[]): string {
  if (added.length === 0) return query;
  return rewritten(query, (node) => {
    if (node.matchers === undefined) return undefined;
    const selector = selectorOf(node);
    return selector
      ? formatSelector(narrowed(selector, ...added))
      : `{${[...node.matchers, ...added].map(formatMatcher).join(',')}}`;
  });
}
