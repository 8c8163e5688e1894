/** What follows from a query's text about how its values can be used. */
import {
  descendants,
  type Expression,
  isComparison,
  selectorsUnder,
  usesWindow,
} from './expression';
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
  return !usesWindow(node) || (isAdditive(node) && node.operands.every(addsUp));
}

function isAdditive(node: Expression): boolean {
  const { kind, name, operands } = node;
  // A subquery over the window already takes steps of its own.
  if (kind === 'range') return !operands.some(usesWindow);
  // `rate` drops a native histogram whose buckets change, and in short steps it drops only one step.
  if (NATIVE_CALL.test(name) && operands.at(-1)?.name === 'rate') return false;
  // In a sum of means, a series that lived for an hour weighs as much as one that lived throughout.
  if (name === 'sum') return descendants(node).every((one) => one.name !== 'avg_over_time');
  if (kind === 'call') return ADDITIVE_CALL.test(name);
  if (kind === 'aggregate') return ADDITIVE_AGGREGATE.test(name);
  return kind !== 'binary' || isAdditiveOperation(node);
}

function isAdditiveOperation(node: Expression): boolean {
  const { name: op, modifiers, operands } = node;
  const [left, right] = operands;
  if (isComparison(node)) {
    // These only leave out NaN, or series without events.
    const isFilter = op === '>=' || op === '==' || op === '!=';
    return isFilter && !modifiers?.startsWith('bool') && right?.value === 0;
  }
  if (operands.some((side) => !usesWindow(side) && !isConstant(side))) return false;
  if (right === undefined || !usesWindow(right)) return true;
  // `sum(old) or sum(new)` takes one side for the whole window, though each had its time.
  return op === 'or' ? left?.kind !== 'aggregate' : op !== 'and' && op !== 'unless';
}

/** Reads neither a series nor the clock. */
function isConstant(node: Expression): boolean {
  return descendants(node).every(({ kind, name }) =>
    kind === 'call' ? name === 'vector' || name === 'label_replace' : kind !== 'selector',
  );
}

/**
 * Whether the query loses at most one short step of a native histogram whose buckets change: it reads
 * each series as a number, and either takes steps of its own or is evaluated in them.
 */
export function survivesBucketChanges(query: string): boolean {
  const nodes = nodesIn(query);
  const callsOf = (names: RegExp): Expression[] => nodes.filter(({ name }) => names.test(name));
  const readAsNumbers = callsOf(NATIVE_CALL).map(({ operands }) => operands.at(-1));
  const growths = callsOf(/^(rate|increase)$/);
  const takesSteps = nodes.some(({ subquery }) => subquery);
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

function answersAlone({ kind, name, operands }: Expression): boolean {
  if (kind === 'selector') return false;
  if (/^(absent|absent_over_time|scalar)$/.test(name)) return true;
  if (name === 'or') return operands.some(answersAlone);
  return (name === 'unless' ? operands.slice(0, 1) : operands).every(answersAlone);
}

/** The names of recorded rates: `job:requests:rate5m`, `requests_per_second`. */
const RECORDED_RATE = /[:_]i?rate(\d+[smhdw])?$|_per_second$/;

/** Whether the query adds up or averages recorded rates. That gives a right ratio, but no events. */
export function sumsRecordedRates(query: string): boolean {
  return nodesIn(query)
    .filter(
      (node) => /^(sum|avg)_over_time$/.test(node.name) && !descendants(node).some(isComparison),
    )
    .some((node) => selectorsUnder(node).some(({ metric }) => RECORDED_RATE.test(metric)));
}
