/** What follows from a query's text about how its values can be used. */
import { descendants, type Expression, numberOf, selectorOf } from './expression';
import { withoutClamps } from './linear';
import { expressionOf, nodesIn } from './syntax';

/** Over a long window, these give the sum or the mean of what they give over its parts. */
const ADDITIVE_CALL =
  /^(rate|increase|delta|changes|resets|(sum|count|avg)_over_time|histogram_(count|sum|fraction)|label_(replace|join)|vector|scalar|round|sort(_desc)?)$/;

const NATIVE_CALL = /^histogram_(count|fraction)$/;

/** `max` and `min` are mostly written to merge the copies of an HA pair. */
const ADDITIVE_AGGREGATE = /^(sum|avg|max|min)$/;

/**
 * Whether one evaluation over a long window tells what happened within it. It does not when the query
 * compares, as in `avg_over_time(up[…]) < 0.7`, or joins with series as they are at the window's end.
 */
export function addsUpOverTime(query: string): boolean {
  const root = expressionOf(query);
  return root === undefined || addsUp(root);
}

function addsUp(guarded: Expression): boolean {
  const node = withoutClamps(guarded);
  if (!usesWindow(node)) return true;
  const { operands } = node;
  switch (node.kind) {
    case 'range':
      // A subquery over the window already takes steps of its own.
      return node.windowed && !operands.some(usesWindow);
    case 'call':
      return ADDITIVE_CALL.test(node.name) && !isNativeRate(node) && operands.every(addsUp);
    case 'aggregate':
      return ADDITIVE_AGGREGATE.test(node.name) && !sumsMeans(node) && operands.every(addsUp);
    case 'binary':
      return isAdditiveOperation(node) && operands.every(addsUp);
    default:
      return operands.every(addsUp);
  }
}

function isAdditiveOperation({
  op,
  modifiers,
  operands,
}: Expression & { kind: 'binary' }): boolean {
  const [left, right] = operands;
  if (/[<>=]/.test(op)) {
    // These only leave out NaN, or series without events.
    const isFilter = op === '>=' || op === '==' || op === '!=';
    return isFilter && !modifiers.startsWith('bool') && numberOf(right) === 0;
  }
  if (operands.some((side) => !usesWindow(side) && !isConstant(side))) return false;
  if (right === undefined || !usesWindow(right)) return true;
  // `sum(old) or sum(new)` takes one side for the whole window, though each had its time.
  return op === 'or' ? left?.kind !== 'aggregate' : op !== 'and' && op !== 'unless';
}

/** `rate` drops a native histogram whose buckets change, and in short steps it drops only one step. */
function isNativeRate({ name, operands }: Expression & { kind: 'call' }): boolean {
  const inner = operands.at(-1);
  return NATIVE_CALL.test(name) && inner?.kind === 'call' && inner.name === 'rate';
}

/** In a sum of means, a series that lived for an hour weighs as much as one that lived throughout. */
function sumsMeans(node: Expression & { kind: 'aggregate' }): boolean {
  const isMean = (one: Expression): boolean => one.kind === 'call' && one.name === 'avg_over_time';
  return node.name === 'sum' && descendants(node).some(isMean);
}

function usesWindow(node: Expression): boolean {
  return descendants(node).some((one) => one.kind === 'range' && one.windowed);
}

/** Reads neither a series nor the clock. */
function isConstant(node: Expression): boolean {
  return descendants(node).every(
    (one) =>
      one.kind !== 'selector' && (one.kind !== 'call' || /^(vector|label_replace)$/.test(one.name)),
  );
}

/**
 * Whether the query loses at most one short step of a native histogram whose buckets change: it reads
 * each series as a number, and either takes steps of its own or is evaluated in them.
 */
export function survivesBucketChanges(query: string): boolean {
  const nodes = nodesIn(query);
  const callsOf = (name: RegExp): Expression[] =>
    nodes.filter((node) => node.kind === 'call' && name.test(node.name));
  const readAsNumbers = callsOf(NATIVE_CALL).map(({ operands }) => operands.at(-1));
  const growths = callsOf(/^(rate|increase)$/);
  const takesSteps = nodes.some((node) => node.kind === 'range' && node.subquery);
  return (
    growths.length > 0 &&
    growths.every((growth) => readAsNumbers.includes(growth)) &&
    (takesSteps || !addsUpOverTime(query))
  );
}

/** Whether the query has a value even when no series matches, as `x or vector(0)` has. */
export function answersWithoutData(query: string): boolean {
  const root = expressionOf(query);
  return root !== undefined && answersAlone(root);
}

function answersAlone(node: Expression): boolean {
  const { operands } = node;
  if (node.kind === 'selector') return false;
  if (node.kind === 'call' && /^(absent|absent_over_time|scalar)$/.test(node.name)) return true;
  if (node.kind === 'binary' && node.op === 'or') return operands.some(answersAlone);
  const needed = node.kind === 'binary' && node.op === 'unless' ? operands.slice(0, 1) : operands;
  return needed.every(answersAlone);
}

/** The names of recorded rates: `job:requests:rate5m`, `requests_per_second`. */
const RECORDED_RATE = /[:_]i?rate(\d+[smhdw])?$|_per_second$/;

/** Whether the query adds up or averages recorded rates. That gives a right ratio, but no events. */
export function sumsRecordedRates(query: string): boolean {
  return nodesIn(query).some((node) => {
    if (node.kind !== 'call' || !/^(sum|avg)_over_time$/.test(node.name)) return false;
    const inside = descendants(node);
    const compares = inside.some((one) => one.kind === 'binary' && /[<>=]/.test(one.op));
    return !compares && inside.some((one) => RECORDED_RATE.test(selectorOf(one)?.metric ?? ''));
  });
}
