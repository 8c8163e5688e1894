/** Constant factors in a query, and what they say about the values that it can give. */
import { type MeasurableIndicator, type Selector } from '../model/indicator';
import { denoise } from '../model/numbers';
import { isBucket } from './buckets';
import { descendants, type Expression, numberOf, selectorOf } from './expression';
import { queriesOf } from './liveness';
import { expressionOf } from './syntax';

/** These give a value of the same size as their first operand's. */
const KEEPS_SCALE =
  /^(sum|avg|min|max|(avg|min|max|last)_over_time|clamp_min|label_replace|sort(_desc)?)$/;

/** The constant that a value is multiplied by: 100 in `100 * (1 - a / b)`, and 1 in `100 * a / 100`. */
export function scaleOf(node: Expression | undefined): number {
  if (node === undefined) return 1;
  const [left, right] = node.operands;
  if (node.kind === 'number') return node.value;
  if (node.kind === 'range' || ('name' in node && KEEPS_SCALE.test(node.name)))
    return scaleOf(left);
  if (node.kind !== 'binary' || node.modifiers.startsWith('bool')) return 1;
  if (node.op === '*') return denoise(scaleOf(left) * scaleOf(right));
  if (node.op === '/') return denoise(scaleOf(left) / scaleOf(right));
  if (node.op === '-' && numberOf(left) !== undefined) return scaleOf(right);
  return /^(or|[<>=!]=?)$/.test(node.op) ? scaleOf(left) : 1;
}

/** A quantile of these buckets is compared with `limit`, which is in the unit of their bounds. */
export interface QuantileLimit {
  readonly buckets: Selector;
  readonly limit: number;
  /** A quantile that equals the limit is on the same side as those below it. */
  readonly isInclusive: boolean;
}

export function quantileLimits(indicator: MeasurableIndicator): QuantileLimit[] {
  const roots = queriesOf(indicator).flatMap((query) => expressionOf(query) ?? []);
  const written = roots.flatMap(descendants).flatMap((node) => {
    const [left, right] = node.operands;
    return node.kind === 'binary' ? limitsOn(left, node.op, numberOf(right)) : [];
  });
  if (indicator.kind !== 'time_slices') return written;
  return [...written, ...limitsOn(roots[0], indicator.goodWhen.op, indicator.goodWhen.value)];
}

function limitsOn(node: Expression | undefined, op: string, value = 0): QuantileLimit[] {
  const nodes = node && /^[<>]/.test(op) && value > 0 ? descendants(node) : [];
  const [buckets, other] = nodes.flatMap((one) => selectorOf(one) ?? []);
  if (!buckets || other || !isBucket(buckets) || !isScaledQuantile(node)) return [];
  const limit = denoise(value / scaleOf(node));
  return [{ buckets, limit, isInclusive: op === '<=' || op === '>' }];
}

/** Whether the node gives the value of a `histogram_quantile`, times a constant. */
function isScaledQuantile(node: Expression | undefined): boolean {
  if (node?.kind === 'call' && node.name === 'histogram_quantile') return true;
  const keepsValue =
    node?.kind === 'range' ||
    (node?.kind === 'binary' && /^[*/>]/.test(node.op) && node.modifiers === '') ||
    (node !== undefined && 'name' in node && node.name !== 'sum' && KEEPS_SCALE.test(node.name));
  return keepsValue && node.operands.some(isScaledQuantile);
}
