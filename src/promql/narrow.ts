import type { Matcher } from '../model/indicator';
import { descendants, selectorOf } from './expression';
import { formatMatcher, formatSelector, narrowed } from './selector';
import { readSyntax } from './syntax';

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
