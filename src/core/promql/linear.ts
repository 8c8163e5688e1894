/** Reads PromQL as a weighted sum of things that can be counted exactly: counters, or samples. */
import { counterTerm, type Selector, type Term, WINDOW } from '../model/indicator';
import { descendants, type Expression, numberOf, selectorOf } from './expression';
import { formatMatcher, formatSelector, narrowed, opposite } from './selector';

export interface LinearSum {
  /** Counters, or calls of `count_over_time` and `sum_over_time` that are not yet summed. */
  readonly terms: readonly Term[];
  /** `average` is `avg_over_time` of a probe, whose terms count the samples behind it. */
  readonly via: 'rate' | 'increase' | 'samples' | 'average';
  /** The labels that remain. Undefined when each series keeps a result of its own. */
  readonly by: readonly string[] | undefined;
}

/** Gauges that are 1 or 0 by convention. The average of any other gauge may be a recorded ratio. */
const PROBE = /^(?!.*:)(.*_)?(up|success|alive|healthy|ready|available)$/;

/** Vector matching that only lets the two sides meet, and joins in no other series. */
const PLAIN_MATCHING = /^((on|ignoring)\([\w,]*\))?$/;

const MOST_TERMS = 32;

export function linearSumOf(guarded: Expression | undefined, text: string): LinearSum | undefined {
  if (guarded === undefined) return undefined;
  const expression = withoutClamps(guarded);
  switch (expression.kind) {
    case 'aggregate':
      return ofAggregate(expression, text);
    case 'binary':
      return ofBinary(expression, text);
    case 'call':
      return ofCall(expression, text);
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
  const isFallback = expression.op === 'or' && (isZero(right) || vectorOf(right) === 1);
  return isFallback || isAboveZero(expression) ? withoutGuards(left) : expression;
}

function isAboveZero(expression: Expression): boolean {
  if (expression.kind !== 'binary' || expression.modifiers !== '') return false;
  return expression.op === '>' && numberOf(expression.operands[1]) === 0;
}

function isZero(expression: Expression): boolean {
  if (expression.kind !== 'binary' || expression.op !== '*') return vectorOf(expression) === 0;
  return expression.operands.some((operand) => numberOf(operand) === 0);
}

/** The number in `vector(0)`. */
function vectorOf(expression: Expression): number | undefined {
  const isVector = expression.kind === 'call' && expression.name === 'vector';
  return isVector ? numberOf(expression.operands[0]) : undefined;
}

/**
 * `clamp_min(count - bucket, 0)` hides the noise of `rate`, and `clamp_min(total, 1)` avoids a
 * division by zero. Exact counts need neither.
 */
export function withoutClamps(guarded: Expression): Expression {
  const expression = withoutGuards(guarded);
  const [inner, least] = expression.operands;
  const isClamp = expression.kind === 'call' && expression.name === 'clamp_min';
  const limit = constantOf(least) ?? NaN;
  return isClamp && inner && limit >= 0 && limit <= 1 ? withoutClamps(inner) : expression;
}

export function hasPlainMatching(expression: Expression): boolean {
  return expression.kind === 'binary' && PLAIN_MATCHING.test(expression.modifiers);
}

function ofAggregate(
  { name, by, operands: [operand] }: Expression & { kind: 'aggregate' },
  text: string,
): LinearSum | undefined {
  if (by === null || operand === undefined) return undefined;
  if (name === 'count') {
    // `count(avg_over_time(probe[…]))` is the total beside `sum(1 - avg_over_time(probe[…]))`.
    const probe = averagedProbe(operand);
    return probe && { terms: [samplesOf('count', probe)], via: 'average', by };
  }
  const inner = name === 'sum' ? linearSumOf(operand, text) : undefined;
  const keepsLabels = by.every((label) => inner?.by?.includes(label) ?? true);
  return inner && keepsLabels ? { ...inner, by } : undefined;
}

function ofBinary(
  expression: Expression & { kind: 'binary' },
  text: string,
): LinearSum | undefined {
  const { op, operands } = expression;
  const [left, right] = operands;
  if (op === 'or') return expression.modifiers === '' ? ofUnion(expression) : undefined;
  if (!hasPlainMatching(expression)) return undefined;

  const probe = op === '-' && numberOf(left) === 1 ? averagedProbe(right) : undefined;
  if (probe) {
    const terms = [samplesOf('count', probe), samplesOf('sum', probe, -1)];
    return { terms, via: 'average', by: undefined };
  }
  const [first, second] = operands.map((operand) => linearSumOf(operand, text));
  switch (op) {
    case '+':
      return added(first, second);
    case '-':
      return added(first, scaled(second, -1));
    case '*':
      return scaled(first ?? second, constantOf(first ? right : left));
    case '/':
      return scaled(first, 1 / (constantOf(right) ?? NaN));
    default:
      return undefined;
  }
}

function ofCall(call: Expression & { kind: 'call' }, text: string): LinearSum | undefined {
  const probe = averagedProbe(call);
  if (probe) return { terms: [samplesOf('sum', probe)], via: 'average', by: undefined };
  if (call.name === 'rate' || call.name === 'increase') return ofUnion(call);
  if (call.name !== 'count_over_time' && call.name !== 'sum_over_time') return undefined;

  const [range] = call.operands;
  const [inner] = range?.operands ?? [];
  if (range?.kind !== 'range' || !range.windowed || inner === undefined) return undefined;
  if (range.subquery && !countsReadings(call.name, inner)) return undefined;
  const term = {
    kind: 'query',
    query: text.slice(call.from, call.to),
    perSecond: false,
    weight: 1,
  } as const;
  return { terms: [term], via: 'samples', by: undefined };
}

/** A subquery that counts readings of a gauge, as `count_over_time((up == 0)[…:1m])` does. */
function countsReadings(name: string, inner: Expression): boolean {
  const nodes = descendants(inner);
  if (nodes.some(({ kind }) => kind === 'range' || kind === 'call')) return false;
  const selectors = nodes.flatMap((node) => selectorOf(node) ?? []);
  return (
    name === 'count_over_time' ||
    (inner.kind === 'aggregate' && inner.name === 'count') ||
    nodes.some((node) => node.kind === 'binary' && node.modifiers === 'bool') ||
    (selectors.length > 0 && selectors.every(({ metric }) => PROBE.test(metric)))
  );
}

/**
 * `rate(a[…]) or rate(b[…])` takes each series once. For selectors of one metric, that is a sum of
 * selectors that share no series: `a`, and the parts of `b` that fail one of `a`'s matchers.
 */
function ofUnion(expression: Expression): LinearSum | undefined {
  const calls = alternativesOf(expression);
  const via = (['rate', 'increase'] as const).find((name) =>
    calls.every((call) => windowedSelector(call, name)),
  );
  const selectors = calls.flatMap((call) => windowedSelector(call, via ?? '') ?? []);
  if (!via || selectors.some(({ metric }) => metric !== selectors[0]?.metric)) return undefined;

  const disjoint: Selector[] = [];
  for (const [i, selector] of selectors.entries()) {
    let parts = [selector];
    for (const earlier of selectors.slice(0, i)) {
      parts = parts.flatMap((part) => without(part, earlier));
      if (disjoint.length + parts.length > MOST_TERMS) return undefined;
    }
    disjoint.push(...parts);
  }
  return { terms: disjoint.map((selector) => counterTerm(selector)), via, by: undefined };
}

function alternativesOf(expression: Expression): Expression[] {
  const isUnion = expression.kind === 'binary' && expression.op === 'or' && !expression.modifiers;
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
function windowedSelector(call: Expression | undefined, name: string): Selector | undefined {
  const [range] = call?.kind === 'call' && call.name === name ? call.operands : [];
  const isPlain = range?.kind === 'range' && range.windowed && !range.subquery;
  return isPlain ? selectorOf(range.operands[0]) : undefined;
}

export function averagedProbe(call: Expression | undefined): Selector | undefined {
  const selector = windowedSelector(call, 'avg_over_time');
  return selector && PROBE.test(selector.metric) ? selector : undefined;
}

/** How many samples a probe has, or how many of them are 1. */
export function samplesOf(how: 'count' | 'sum', probe: Selector, weight = 1): Term {
  const query = `${how}_over_time(${formatSelector(probe)}[${WINDOW}])`;
  return { kind: 'query', query, perSecond: false, weight };
}

/** A number, or a product or quotient of numbers such as `(5 * 60)`. */
function constantOf(expression: Expression | undefined): number | undefined {
  if (expression?.kind !== 'binary') return numberOf(expression);
  const [a = NaN, b = NaN] = expression.operands.map(constantOf);
  return { '*': a * b, '/': a / b }[expression.op];
}

function added(a: LinearSum | undefined, b: LinearSum | undefined): LinearSum | undefined {
  const isAlike = a && b && a.via === b.via && haveSameLabels(a, b);
  return isAlike ? { ...a, terms: [...a.terms, ...b.terms] } : undefined;
}

export function haveSameLabels(a: LinearSum, b: LinearSum): boolean {
  return JSON.stringify(a.by?.toSorted()) === JSON.stringify(b.by?.toSorted());
}

export function scaled(sum: LinearSum | undefined, factor = NaN): LinearSum | undefined {
  if (!sum || !Number.isFinite(factor)) return undefined;
  return { ...sum, terms: sum.terms.map((term) => ({ ...term, weight: term.weight * factor })) };
}
