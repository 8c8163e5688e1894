import { type Matcher, WINDOW } from '../model/indicator';
import { descendants, type Expression, type Query, selectorOf } from './expression';
import { grouped } from './build';
import { formatMatcher, formatSelector, narrowed } from './selector';
import { readSyntax } from './syntax';
import { tidyQuery } from './window';

/** Readings of a gauge are taken this often, in seconds. */
export const READING_STEP = 60;

/** `parts` are in the order of the text, and none is inside another. */
function replaced(
  text: string,
  parts: readonly Expression[],
  replace: (part: string) => string,
): string {
  const pieces = parts.map(({ from, to }, i) => {
    return text.slice(parts[i - 1]?.to ?? 0, from) + replace(text.slice(from, to));
  });
  return tidyQuery(pieces.join('') + text.slice(parts.at(-1)?.to ?? 0));
}

/**
 * Turns a query of counters' values into one of their growth. `increase` goes around each
 * selector, because around a sum it would take one target's restart for everyone's.
 * Undefined when the query has a range already, or an offset.
 */
export function growthOf({ text, expression }: Query): string | undefined {
  const nodes = descendants(expression);
  if (nodes.some(({ kind }) => kind === 'range' || kind === 'shifted')) return undefined;
  const selectors = nodes.filter(({ kind }) => kind === 'selector');
  const isSummed = nodes.some(({ kind }) => kind === 'aggregate');
  return replaced(text, selectors, (selector) => {
    const growth = `increase(${selector}[${WINDOW}])`;
    return isSummed ? growth : `sum(${growth})`;
  });
}

/** The query with the window in place of each selector's fixed range. */
export function overWindow({ text, expression }: Query): string {
  const ranges = descendants(expression).filter((node) => node.kind === 'range' && !node.subquery);
  return replaced(text, ranges, (range) => range.replace(/\[[^[]*\]$/, `[${WINDOW}]`));
}

/** A range of the query's values in the window, one for each step. NaN is no value. */
export function readingsOf(query: string): string {
  return `((${grouped(tidyQuery(query), [])}) >= -Inf)[${WINDOW}:${READING_STEP}s]`;
}

/** The query with these matchers added to each of its selectors. */
export function withMatchers(query: string, added: readonly Matcher[]): string {
  const parsed = added.length > 0 ? readSyntax(query) : undefined;
  if (parsed === undefined || 'problem' in parsed) return query;
  const lastFirst = descendants(parsed.value).sort((a, b) => b.from - a.from);
  return lastFirst.reduce((text, node) => {
    if (node.kind !== 'selector') return text;
    const selector = selectorOf(node);
    const replacement = selector
      ? formatSelector(narrowed(selector, ...added))
      : `{${[...node.matchers, ...added].map(formatMatcher).join(',')}}`;
    return text.slice(0, node.from) + replacement + text.slice(node.to);
  }, query);
}
