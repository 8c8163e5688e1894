/** Reads PromQL as a weighted sum of things that can be counted exactly: counters, or samples. */
import { counterTerm, type Selector, type Term, WINDOW } from '../model/indicator';
import { queryTerm } from './build';
import { descendants, type Expression, operandsOf, selectorOf, selectorsUnder } from './expression';
import { formatMatcher, formatSelector, narrowed, opposite } from './selector';

export interface LinearSum {
  /** Counters, or calls of `count_over_time` and `sum_over_time` that are not yet summed. */
  readonly terms: readonly Term[];
  /** `average` is `avg_over_time` of a probe, whose terms count the samples behind it. */
  readonly via: 'rate' | 'increase' | 'samples' | 'average';
  /** The labels that remain. Undefined when each series keeps a result of its own. */
  readonly by?: readonly string[];
}

/** Gauges that are 1 or 0 by convention. The average of any other gauge may be a recorded ratio. */
const PROBE = /^(?!.*:)(.*_)?(up|success|alive|healthy|ready|available)$/;

/** Vector matching that only lets the two sides meet, and joins in no other series. */
const PLAIN_MATCHING = /^((on|ignoring)\([\w,]*\))?$/;

const MOST_TERMS = 32;

export function linearSumOf(guarded: Expression | undefined): LinearSum | undefined {
  const node = guarded && withoutClamps(guarded);
  if (node?.kind === 'aggregate') return ofAggregate(node);
  if (node?.kind === 'binary') return ofBinary(node);
  return node?.kind === 'call' ? ofCall(node) : undefined;
}

/**
 * Takes off what people add so that PromQL survives a missing series or a division by zero:
 * `X or vector(0)`, `X or 0 * Y`, `X or vector(1)` and `X > 0`. We handle both ourselves,
 * per group, and a made-up value would make missing data look healthy.
 */
export function withoutGuards(expression: Expression): Expression {
  const { name, modifiers, operands } = expression;
  const [left, right] = operands;
  const isFallback = name === 'or' && isMadeUp(right);
  const isAboveZero = name === '>' && !modifiers && right?.value === 0;
  return (isFallback || isAboveZero) && left ? withoutGuards(left) : expression;
}

function isMadeUp(fallback: Expression | undefined): boolean {
  const constant = operandsOf('vector', fallback)[0]?.value;
  const isTimesZero = operandsOf('*', fallback).some(({ value }) => value === 0);
  return constant === 0 || constant === 1 || isTimesZero;
}

/**
 * `clamp_min(count - bucket, 0)` hides the noise of `rate`, and `clamp_min(total, 1)` avoids a
 * division by zero. Exact counts need neither.
 */
export function withoutClamps(guarded: Expression): Expression {
  const expression = withoutGuards(guarded);
  const [inner, least] = operandsOf('clamp_min', expression);
  const limit = constantOf(least);
  return inner && limit >= 0 && limit <= 1 ? withoutClamps(inner) : expression;
}

export function hasPlainMatching({ modifiers = '' }: Expression): boolean {
  return PLAIN_MATCHING.test(modifiers);
}

function ofAggregate({ name, by, operands: [operand] }: Expression): LinearSum | undefined {
  if (by === undefined) return undefined;
  // `count(avg_over_time(probe[…]))` is the total beside `sum(1 - avg_over_time(probe[…]))`.
  if (name === 'count') return samplesBehind(operand, { count: 1 }, by);
  const inner = name === 'sum' ? linearSumOf(operand) : undefined;
  const keepsLabels = by.every((label) => inner?.by?.includes(label) ?? true);
  return inner && keepsLabels ? { ...inner, by } : undefined;
}

function ofBinary(expression: Expression): LinearSum | undefined {
  const { name, modifiers, operands } = expression;
  const [left, right] = operands;
  if (name === 'or') return modifiers ? undefined : ofUnion(expression);
  if (!hasPlainMatching(expression)) return undefined;

  const failures = name === '-' && left?.value === 1 && samplesBehind(right, { count: 1, sum: -1 });
  if (failures) return failures;
  const [first, second] = operands.map(linearSumOf);
  if (name === '+' || name === '-') return added(first, scaled(second, name === '+' ? 1 : -1));
  if (name === '*') return scaled(first ?? second, constantOf(first ? right : left));
  return name === '/' ? scaled(first, 1 / constantOf(right)) : undefined;
}

function ofCall(call: Expression): LinearSum | undefined {
  const { name, operands, text } = call;
  if (name === 'avg_over_time') return samplesBehind(call, { sum: 1 });
  if (name === 'rate' || name === 'increase') return ofUnion(call);
  const [range] = name === 'count_over_time' || name === 'sum_over_time' ? operands : [];
  if (!range?.windowed || (range.subquery && !countsReadings(name, range))) return undefined;
  return { terms: [queryTerm(text)], via: 'samples' };
}

/** A subquery that counts readings of a gauge, as `count_over_time((up == 0)[…:1m])` does. */
function countsReadings(name: string, { operands: [inner] }: Expression): boolean {
  const nodes = descendants(inner);
  if (nodes.some(({ kind }) => kind === 'range' || kind === 'call')) return false;
  const selectors = selectorsUnder(inner);
  return (
    name === 'count_over_time' ||
    inner?.name === 'count' ||
    nodes.some(({ modifiers }) => modifiers === 'bool') ||
    (selectors.length > 0 && selectors.every(({ metric }) => PROBE.test(metric)))
  );
}

/**
 * `rate(a[…]) or rate(b[…])` takes each series once. For selectors of one metric, that is a sum of
 * selectors that share no series: `a`, and the parts of `b` that fail one of `a`'s matchers.
 */
function ofUnion(expression: Expression): LinearSum | undefined {
  const calls = alternativesOf(expression);
  const via = calls[0]?.name === 'rate' ? 'rate' : 'increase';
  const selectors = calls.flatMap((call) => windowedSelector(via, call) ?? []);
  const isOneMetric = selectors.every(({ metric }) => metric === selectors[0]?.metric);
  if (selectors.length < calls.length || !isOneMetric) return undefined;

  const disjoint: Selector[] = [];
  for (const [i, selector] of selectors.entries()) {
    let parts = [selector];
    for (const earlier of selectors.slice(0, i)) {
      parts = parts.flatMap((part) => without(part, earlier));
      if (disjoint.length + parts.length > MOST_TERMS) return undefined;
    }
    disjoint.push(...parts);
  }
  return { terms: disjoint.map((selector) => counterTerm(selector)), via };
}

function alternativesOf(expression: Expression): Expression[] {
  const isUnion = expression.name === 'or' && !expression.modifiers;
  return isUnion ? expression.operands.flatMap(alternativesOf) : [expression];
}

/** Selectors without a series in common, which together hold those of `selector` not in `other`. */
function without(selector: Selector, other: Selector): Selector[] {
  const own = selector.matchers.map(formatMatcher);
  if (other.matchers.some((one) => own.includes(formatMatcher(opposite(one))))) return [selector];
  const differing = other.matchers.filter((one) => !own.includes(formatMatcher(one)));
  return differing.map((one, i) => narrowed(selector, ...differing.slice(0, i), opposite(one)));
}

/** The selector in `name(selector[{{window}}])`. */
function windowedSelector(name: string, call: Expression | undefined): Selector | undefined {
  const [range] = operandsOf(name, call);
  return range?.windowed && !range.subquery ? selectorOf(range.operands[0]) : undefined;
}

/** For `avg_over_time(probe[…])`: how many samples it has (`count`) or are 1 (`sum`), weighted. */
export function samplesBehind(
  mean: Expression | undefined,
  weights: { count?: number; sum?: number },
  by?: readonly string[],
): LinearSum | undefined {
  const probe = windowedSelector('avg_over_time', mean);
  if (!probe || !PROBE.test(probe.metric)) return undefined;
  const terms = Object.entries(weights).map(([how, weight]) =>
    queryTerm(`${how}_over_time(${formatSelector(probe)}[${WINDOW}])`, weight),
  );
  return { terms, via: 'average', by };
}

/** A number, or a product or quotient of numbers such as `(5 * 60)`. NaN for anything else. */
function constantOf(node: Expression | undefined): number {
  if (node?.name !== '*' && node?.name !== '/') return node?.value ?? NaN;
  const [a = NaN, b = NaN] = node.operands.map(constantOf);
  return node.name === '*' ? a * b : a / b;
}

function added(a: LinearSum | undefined, b: LinearSum | undefined): LinearSum | undefined {
  const isAlike = a && b && a.via === b.via && haveSameLabels(a, b);
  return isAlike ? { ...a, terms: [...a.terms, ...b.terms] } : undefined;
}

export function haveSameLabels(a: LinearSum, b: LinearSum): boolean {
  return JSON.stringify(a.by?.toSorted()) === JSON.stringify(b.by?.toSorted());
}

export function scaled(sum: LinearSum | undefined, factor: number): LinearSum | undefined {
  if (!sum || !Number.isFinite(factor)) return undefined;
  return { ...sum, terms: sum.terms.map((term) => ({ ...term, weight: term.weight * factor })) };
}
