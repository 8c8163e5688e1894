import { formatDuration } from '../model/duration';
import type { QueryTerm, Selector, Term } from '../model/indicator';
import { byClause, formatSelector } from './selector';
import { typeOf } from './semantics';
import { expressionOf } from './syntax';
import { STRING, withWindow } from './window';

/** A query and what to multiply it by. */
export interface Addend {
  readonly query: string;
  readonly weight: number;
}

/** PromQL that gives a number of events. */
export function queryTerm(query: string, weight = 1): QueryTerm {
  return { kind: 'query', query, perSecond: false, weight };
}

const TOKEN = new RegExp(`${STRING}|[(){}]|[^(){}"'\`]+`, 'g');

/** A selector, a call, an aggregation or a pair of parentheses, once its brackets are emptied. */
const CLOSED = /^([\w:]*(\(\)|\{\})?|\w+ (by|without) ?\(\) ?\(\)|\w+\(\) (by|without) ?\(\))$/;

/** In parentheses unless no operator beside it could change its meaning. */
export function operand(query: string): string {
  return CLOSED.test(outlineOf(query)) ? query : `(${query})`;
}

/** The text outside all brackets. Parsing would be too slow for the rules of hundreds of SLOs. */
function outlineOf(query: string): string {
  let [outline, depth] = ['', 0];
  for (const [token] of query.matchAll(TOKEN)) {
    if (token === ')' || token === '}') depth--;
    if (depth === 0) outline += token;
    if (token === '(' || token === '{') depth++;
  }
  return outline;
}

function times({ query, weight }: Addend): string {
  return weight === 1 ? query : `${weight} * ${operand(query)}`;
}

/**
 * PromQL's `+` drops a group that one side lacks, and this sum does not. `labelled` says that the
 * addends may carry labels, which `vector(0)` cannot stand in for.
 */
export function sumOf(addends: readonly Addend[], labelled: boolean): string {
  const [first] = addends;
  if (first === undefined) return 'vector(0)';
  if (addends.length === 1) return times(first);
  if (labelled) {
    const apart = addends.map(
      (addend, i) => `label_replace(${times(addend)}, "slo_term", "${i + 1}", "", "")`,
    );
    return `sum without (slo_term) (${apart.join(' or ')})`;
  }
  const signed = addends.map(({ query, weight }) => {
    const filled = times({ query: `(${operand(query)} or vector(0))`, weight: Math.abs(weight) });
    return `${weight < 0 ? '-' : '+'} ${filled}`;
  });
  return signed.join(' ').replace(/^\+ /, '');
}

/** A user's query gives a result for each of its series, unless the SLO names its groups. */
export function grouped(query: string, groupBy: readonly string[], aggregate = 'sum'): string {
  const expression = expressionOf(query);
  const vector = expression && typeOf(expression) === 'n' ? `vector(${query})` : query;
  const isGrouped = expression?.name === aggregate && String(expression.by) === String(groupBy);
  return groupBy.length === 0 || isGrouped ? vector : `${aggregate}${byClause(groupBy)}(${vector})`;
}

export function isLabelled(terms: readonly Term[], groupBy: readonly string[]): boolean {
  return groupBy.length > 0 || terms.some((term) => term.kind === 'query');
}

/** The events that the terms count in the window, as `increase()` estimates them. */
export function countQuery(
  terms: readonly Term[],
  groupBy: readonly string[],
  window: number,
): string {
  return sumOf(addendsOf(terms, groupBy, window), isLabelled(terms, groupBy));
}

export function addendsOf(
  terms: readonly Term[],
  groupBy: readonly string[],
  window: number,
  growthOf = increaseOf,
): Addend[] {
  return terms.map((term): Addend => {
    if (term.kind === 'query') {
      const weight = term.perSecond ? term.weight * window : term.weight;
      return { query: grouped(withWindow(term.query, window), groupBy), weight };
    }
    const growth = growthOf(term.selector, window);
    return { query: `sum${byClause(groupBy)}(${growth})`, weight: term.weight };
  });
}

export function increaseOf(selector: Selector, window: number): string {
  return `increase(${formatSelector(selector)}[${formatDuration(window)}])`;
}
