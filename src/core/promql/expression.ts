import type { Matcher, Selector } from '../model/indicator';

interface Node {
  readonly from: number;
  readonly to: number;
  readonly operands: readonly Expression[];
}

/** As much of PromQL's syntax tree as we reason about. Parentheses leave no node. */
export type Expression = Node &
  (
    | { readonly kind: 'selector'; readonly matchers: readonly Matcher[] }
    | {
        readonly kind: 'range';
        readonly subquery: boolean;
        /** The range is the window placeholder, not a fixed duration. */
        readonly windowed: boolean;
      }
    | { readonly kind: 'call'; readonly name: string }
    | {
        readonly kind: 'aggregate';
        readonly name: string;
        /** The labels that remain. Null after `without`, where the data decides. */
        readonly by: readonly string[] | null;
      }
    | {
        readonly kind: 'binary';
        readonly op: string;
        /** The text between the operator and the right side, without blanks: `on()`, `bool`. */
        readonly modifiers: string;
      }
    | { readonly kind: 'number'; readonly value: number }
    | { readonly kind: 'string' | 'unary' }
    /** `offset`, `@` and the like, which leave the operand's type as it is. */
    | { readonly kind: 'shifted' }
  );

/** A query's text with its syntax tree. */
export interface Query {
  readonly text: string;
  readonly expression: Expression;
}

/** The expression and everything inside it, outermost first. */
export function descendants(expression: Expression): Expression[] {
  return [expression, ...expression.operands.flatMap(descendants)];
}

/** The series that an expression selects, when it is a selector with one fixed metric name. */
export function selectorOf(expression: Expression | undefined): Selector | undefined {
  if (expression?.kind !== 'selector') return undefined;
  const name = expression.matchers.find(({ label, op }) => label === '__name__' && op === '=');
  if (name === undefined || name.value === '') return undefined;
  return { metric: name.value, matchers: expression.matchers.filter((other) => other !== name) };
}

export function numberOf(expression: Expression | undefined): number | undefined {
  return expression?.kind === 'number' ? expression.value : undefined;
}
