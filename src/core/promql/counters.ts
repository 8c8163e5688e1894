import { unique } from '../model/collections';
import { type CounterTerm, counterTerm } from '../model/indicator';
import { type Expression, numberOf, selectorOf } from './expression';

/** A query that is nothing but a weighted sum of counters' growth, so it can be counted exactly. */
interface CounterSum {
  readonly terms: readonly CounterTerm[];
  readonly groupBy: readonly string[];
  readonly via: 'rate' | 'increase';
}

/**
 * What a spec compiles to is its key in the ledger, so this must accept no further shapes. Those
 * belong in `linear.ts`, which is applied when measuring and keeps the earlier key in reach.
 */
export function counterSumOf(guarded: Expression | undefined): CounterSum | undefined {
  const expression = guarded && withoutGuards(guarded);
  if (expression?.kind === 'aggregate') return summedCounter(expression);
  if (expression?.kind !== 'binary' || expression.modifiers !== '') return undefined;

  const [left, right] = expression.operands;
  const [first, second] = [counterSumOf(left), counterSumOf(right)];
  switch (expression.op) {
    case '+':
      return added(first, second);
    case '-':
      return added(first, scaled(second, -1));
    case '*':
      return scaled(first ?? second, numberOf(first ? right : left));
    case '/':
      return scaled(first, 1 / (numberOf(right) ?? NaN));
    default:
      return undefined;
  }
}

/**
 * Takes off what people add so that PromQL survives a missing series or a division by zero:
 * `X or vector(0)`, `X or 0 * Y`, `X or vector(1)` and `X > 0`. We handle both ourselves,
 * per group, and a made-up value would make missing data look healthy.
 */
export function withoutGuards(expression: Expression): Expression {
  const [left, right] = expression.operands;
  if (expression.kind !== 'binary' || !left || !right) return expression;
  const isFallback = expression.op === 'or' && (isZero(right) || constantOf(right) === 1);
  return isFallback || isAboveZero(expression) ? withoutGuards(left) : expression;
}

function isAboveZero(expression: Expression): boolean {
  if (expression.kind !== 'binary' || expression.modifiers !== '') return false;
  return expression.op === '>' && numberOf(expression.operands[1]) === 0;
}

function isZero(expression: Expression): boolean {
  if (expression.kind !== 'binary' || expression.op !== '*') return constantOf(expression) === 0;
  return expression.operands.some((operand) => numberOf(operand) === 0);
}

function constantOf(expression: Expression): number | undefined {
  const isVector = expression.kind === 'call' && expression.name === 'vector';
  return isVector ? numberOf(expression.operands[0]) : undefined;
}

function summedCounter(sum: Expression & { kind: 'aggregate' }): CounterSum | undefined {
  const [operand] = sum.operands;
  if (sum.name !== 'sum' || sum.by === null || operand === undefined) return undefined;
  const call = withoutGuards(operand);
  if (call.kind !== 'call' || (call.name !== 'rate' && call.name !== 'increase')) return undefined;
  const [range] = call.operands;
  if (range?.kind !== 'range' || !range.windowed || range.subquery) return undefined;
  const selector = selectorOf(range.operands[0]);
  return selector && { terms: [counterTerm(selector)], groupBy: unique(sum.by), via: call.name };
}

function added(a: CounterSum | undefined, b: CounterSum | undefined): CounterSum | undefined {
  if (!a || !b || a.via !== b.via) return undefined;
  const labels = unique([...a.groupBy, ...b.groupBy]);
  if (labels.length !== a.groupBy.length || labels.length !== b.groupBy.length) return undefined;
  return { ...a, terms: [...a.terms, ...b.terms] };
}

function scaled(sum: CounterSum | undefined, factor = NaN): CounterSum | undefined {
  if (!sum || !Number.isFinite(factor)) return undefined;
  return { ...sum, terms: sum.terms.map((term) => ({ ...term, weight: term.weight * factor })) };
}
