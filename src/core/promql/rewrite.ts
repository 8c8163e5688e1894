import { type Matcher, WINDOW } from '../model/indicator';
import { grouped } from './build';
import { descendants, type Expression, type Query, selectorOf } from './expression';
import { formatMatcher, formatSelector, narrowed } from './selector';
import { expressionOf } from './syntax';
import { tidyQuery } from './window';

/** Readings of a gauge are taken this often, in seconds. */
export const READING_STEP = 60;

/** The new text of a node, or undefined to leave it and look inside it. */
type Replace = (node: Expression, textOf: (node: Expression) => string) => string | undefined;

export function rewritten(query: string, replace: Replace): string {
  const textOf = ({ from, to }: Expression): string => query.slice(from, to);
  const within = (from: number, to: number, nodes: readonly Expression[]): string => {
    const pieces = nodes.map((node, i) => {
      const text = replace(node, textOf) ?? within(node.from, node.to, node.operands);
      return query.slice(nodes[i - 1]?.to ?? from, node.from) + text;
    });
    return pieces.join('') + query.slice(nodes.at(-1)?.to ?? from, to);
  };
  const root = expressionOf(query);
  return root ? within(0, query.length, [root]) : query;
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
  const query = rewritten(text, (node, textOf) => {
    if (node.kind !== 'selector') return undefined;
    const growth = `increase(${textOf(node)}[${WINDOW}])`;
    return isSummed ? growth : `sum(${growth})`;
  });
  return tidyQuery(query);
}

/** The query with the window in place of each selector's fixed range. */
export function overWindow({ text }: Query): string {
  const query = rewritten(text, (node, textOf) => {
    const isFixed = node.kind === 'range' && !node.subquery;
    return isFixed ? textOf(node).replace(/\[[^[]*\]$/, `[${WINDOW}]`) : undefined;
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
    if (node.kind !== 'selector') return undefined;
    const selector = selectorOf(node);
    return selector
      ? formatSelector(narrowed(selector, ...added))
      : `{${[...node.matchers, ...added].map(formatMatcher).join(',')}}`;
  });
}
