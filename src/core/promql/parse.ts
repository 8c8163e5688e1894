import { unique, uniqueBy } from '../model/collections';
import type { Parsed } from '../model/diagnostic';
import { counterTerm, type Selector, type Term, WINDOW } from '../model/indicator';
import { descendants, type Expression, type Query, selectorOf, selectorsUnder } from './expression';
import { type LinearSum, linearSumOf, withoutGuards } from './linear';
import { formatSelector } from './selector';
import { semanticProblem } from './semantics';
import { expressionOf, readSyntax } from './syntax';
import { hasWindow, tidyQuery } from './window';

export interface EventCount {
  readonly terms: readonly Term[];
  /** The labels that the query groups by, as far as its text tells. */
  readonly groupBy: readonly string[];
}

/** PromQL that gives an instant vector or a number. It may hold the window placeholder. */
export function parseQuery(text: string): Parsed<Query> {
  const parsed = readSyntax(text);
  if ('problem' in parsed) return parsed;
  const problem = semanticProblem(parsed.value);
  return problem ? { problem } : { value: { text, expression: parsed.value } };
}

/** A name such as OpenTelemetry's `http.server.duration`, which PromQL takes only in quotes. */
const WIDE_NAME = /^\s*([a-zA-Z_][\w:.\u00c0-\u1fff\u3040-\ud7ff]*)(?=\s*(?:\{|$))/;

/** The metric's name needs no quotes here, whatever its letters. */
export function parseSelector(text: string): Parsed<Selector> {
  const [, name = ''] = WIDE_NAME.exec(text) ?? [];
  const plain = name.replace(/[^\w:]/g, '_');
  const parsed = readSyntax(text.replace(name, plain));
  if ('problem' in parsed) return parsed;
  const { value: expression } = parsed;
  const selector = selectorOf(expression);
  if (selector === undefined) {
    const message = expression.matchers
      ? 'the selector needs a metric name'
      : 'expected a selector such as name{label="value"}, with no function or range';
    return { problem: { message, offset: expression.from } };
  }
  const problem = semanticProblem(expression);
  return problem ? { problem } : { value: { ...selector, metric: name || selector.metric } };
}

/** A counter selector, or PromQL that counts events over the window. */
export function parseTerms(text: string): Parsed<EventCount> {
  const selector = hasWindow(text) ? undefined : parseSelector(text);
  if (selector && 'value' in selector) {
    return { value: { terms: [counterTerm(selector.value)], groupBy: [] } };
  }
  const query = parseQuery(text);
  if ('problem' in query) return query;
  if (hasWindow(text)) return { value: eventCountOf(query.value) };
  const message = `expected a counter selector, or PromQL with ${WINDOW} as its range`;
  const fix = descendants(query.value.expression).some(({ kind }) => kind === 'range')
    ? `Replace the fixed range with [${WINDOW}].`
    : 'Write the selector alone, such as requests_total{job="shop"}: its series are added up.';
  return { problem: { message, fix, offset: 0 } };
}

/** What a query counts: counters where that can be seen, else the query as written. */
export function eventCountOf({ expression }: Query): EventCount {
  const sum = counterSumOf(expression);
  if (sum) return { terms: sum.terms, groupBy: sum.groupBy };
  const bare = withoutGuards(expression);
  return {
    terms: [
      { kind: 'query', query: tidyQuery(bare.text), perSecond: isPerSecond(bare), weight: 1 },
    ],
    groupBy: (bare.name === 'sum' && bare.by) || [],
  };
}

/**
 * The counters of a query that plainly sums their growth. What a spec compiles to is its key in older
 * ledgers, so this must accept no further shapes: `reduced` finds those when measuring.
 */
export function counterSumOf(
  expression?: Expression,
): (EventCount & Pick<LinearSum, 'via'>) | undefined {
  const sum = isPlainSum(expression) ? linearSumOf(expression) : undefined;
  return sum && { terms: sum.terms, groupBy: unique(sum.by ?? []), via: sum.via };
}

/** `sum(rate(…))` or `sum(increase(…))`, or arithmetic on nothing but those and numbers. */
function isPlainSum(guarded: Expression | undefined): boolean {
  const node = guarded && withoutGuards(guarded);
  if (node?.kind === 'binary') {
    const sums = node.operands.filter(({ kind }) => kind !== 'number');
    return !node.modifiers && sums.length > 0 && sums.every(isPlainSum);
  }
  const [call] = node?.kind === 'aggregate' ? node.operands.map(withoutGuards) : [];
  return call?.name === 'rate' || call?.name === 'increase';
}

const ADDS_UP = /^(increase|delta|changes|resets|sum_over_time|count_over_time)$/;

/** A rate or an average stays level as the window grows, where a count grows with it. */
function isPerSecond(expression: Expression): boolean {
  const overWindow = descendants(expression).flatMap((node) =>
    node.kind === 'call' && node.operands.some(isWindow) ? [node.name] : [],
  );
  return overWindow.length > 0 && !overWindow.some((name) => ADDS_UP.test(name));
}

function isWindow({ kind, operands, windowed = false }: Expression): boolean {
  return kind === 'shifted' ? operands.some(isWindow) : windowed;
}

/** Each selector with a fixed metric name, once. None for text that is not PromQL. */
export function selectorsIn(query: string): Selector[] {
  return uniqueBy(selectorsUnder(expressionOf(query)), formatSelector);
}
