import { uniqueBy } from '../model/collections';
import { counterTerm, type Selector, type Term, WINDOW } from '../model/indicator';
import { counterSumOf, withoutGuards } from './counters';
import { descendants, type Expression, type Problem, selectorOf } from './expression';
import { formatSelector } from './selector';
import { semanticProblem } from './semantics';
import { readSyntax } from './syntax';
import { hasWindow, tidyQuery } from './window';

type OrProblem<T> = T | { readonly problem: Problem };

export interface EventCount {
  readonly terms: readonly Term[];
  /** The labels that the query groups by, as far as its text tells. */
  readonly groupBy: readonly string[];
}

/** PromQL that gives an instant vector or a number. It may hold the window placeholder. */
export function parseQuery(text: string): OrProblem<{ expression: Expression }> {
  const parsed = readSyntax(text);
  const problem = 'problem' in parsed ? parsed.problem : semanticProblem(parsed.expression);
  return problem ? { problem } : parsed;
}

export function checkQuery(text: string): { problem: Problem } | undefined {
  const parsed = parseQuery(text);
  return 'problem' in parsed ? parsed : undefined;
}

export function parseSelector(text: string): OrProblem<{ selector: Selector }> {
  const parsed = readSyntax(text);
  if ('problem' in parsed) return parsed;
  const { expression } = parsed;
  if (expression.kind !== 'selector') {
    const message = 'expected a selector such as name{label="value"}, with no function or range';
    return { problem: { message, offset: expression.from } };
  }
  const selector = selectorOf(expression);
  if (selector === undefined) {
    return { problem: { message: 'the selector needs a metric name', offset: expression.from } };
  }
  const problem = semanticProblem(expression);
  return problem ? { problem } : { selector };
}

/** A counter selector, or PromQL that counts events over the window. */
export function parseTerms(text: string): OrProblem<EventCount> {
  const parsed = parseQuery(text);
  if ('problem' in parsed) return parsed;
  const selector = selectorOf(parsed.expression);
  if (selector) return { terms: [counterTerm(selector)], groupBy: [] };
  if (!hasWindow(text)) {
    const message = `expected a counter selector, or PromQL with ${WINDOW} as its range`;
    return { problem: { message, offset: 0 } };
  }
  return eventCountOf(parsed.expression, text);
}

/** What a part of `text` counts: counters where that can be seen, else the query as written. */
export function eventCountOf(expression: Expression, text: string): EventCount {
  const sum = counterSumOf(expression);
  if (sum) return { terms: sum.terms, groupBy: sum.groupBy };
  const bare = withoutGuards(expression);
  const query = tidyQuery(text.slice(bare.from, bare.to));
  return {
    terms: [{ kind: 'query', query, perSecond: isPerSecond(bare), weight: 1 }],
    groupBy: bare.kind === 'aggregate' && bare.name === 'sum' ? (bare.by ?? []) : [],
  };
}

const ADDS_UP = /^(increase|delta|changes|resets|sum_over_time|count_over_time)$/;

/** A rate or an average stays level as the window grows, where a count grows with it. */
function isPerSecond(expression: Expression): boolean {
  const overWindow = descendants(expression).flatMap((node) =>
    node.kind === 'call' && node.operands.some(isWindow) ? [node.name] : [],
  );
  return overWindow.length > 0 && !overWindow.some((name) => ADDS_UP.test(name));
}

function isWindow(expression: Expression): boolean {
  if (expression.kind === 'shifted') return expression.operands.some(isWindow);
  return expression.kind === 'range' && expression.windowed;
}

/** Each selector with a fixed metric name, once. None for text that is not PromQL. */
export function selectorsIn(query: string): Selector[] {
  const parsed = readSyntax(query);
  if ('problem' in parsed) return [];
  const selectors = descendants(parsed.expression).flatMap((node) => selectorOf(node) ?? []);
  return uniqueBy(selectors, formatSelector);
}
