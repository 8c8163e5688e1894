import type { Matcher, Selector } from '../model/indicator';

/** As much of PromQL's syntax tree as we reason about. Parentheses leave no node. */
export interface Expression {
  /** `shifted` is `offset`, `@` and the like, which leave the operand's type as it is. */
  readonly kind:
    | 'selector'
    | 'range'
    | 'call'
    | 'aggregate'
    | 'binary'
    | 'number'
    | 'string'
    | 'unary'
    | 'shifted';
  /** The function, aggregation or binary operator, such as `rate`, `sum` or `/`. Else empty. */
  readonly name: string;
  readonly operands: readonly Expression[];
  /** As it is written, from this offset in the query. */
  readonly text: string;
  readonly from: number;
  /** Of a number. */
  readonly value?: number;
  /** Of a selector, its metric name among them. */
  readonly matchers?: readonly Matcher[];
  /** Of a range: whether it is a subquery, and whether its length is the window placeholder. */
  readonly subquery?: boolean;
  readonly windowed?: boolean;
  /** The labels that an aggregation keeps. Undefined after `without`, where the data decides. */
  readonly by?: readonly string[];
  /** What follows a binary operator, if anything, without blanks: `on()`, `bool`. */
  readonly modifiers?: string;
}

/** A query's text with its syntax tree. */
export interface Query {
  readonly text: string;
  readonly expression: Expression;
}

/** The expression and everything inside it, outermost first. */
export function descendants(expression: Expression | undefined): Expression[] {
  return expression ? [expression, ...expression.operands.flatMap(descendants)] : [];
}

/** The operands of the function, aggregation or operator with this name. None for any other node. */
export function operandsOf(name: string, node: Expression | undefined): readonly Expression[] {
  return node?.name === name ? node.operands : [];
}

export function isComparison({ name }: Expression): boolean {
  return /[<>=]/.test(name);
}

/** The series that an expression selects, when it is a selector with one fixed metric name. */
export function selectorOf(expression: Expression | undefined): Selector | undefined {
  const matchers = expression?.matchers ?? [];
  const name = matchers.find(({ label, op }) => label === '__name__' && op === '=');
  if (!name?.value) return undefined;
  return { metric: name.value, matchers: matchers.filter((other) => other !== name) };
}

/** Each such selector inside the expression. */
export function selectorsUnder(expression: Expression | undefined): Selector[] {
  return descendants(expression).flatMap((node) => selectorOf(node) ?? []);
}

export function usesWindow(expression: Expression): boolean {
  return descendants(expression).some(({ windowed }) => windowed);
}
