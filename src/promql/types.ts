import { plural } from '../model/text';
import type { Expression } from './expression';

/** An instant vector, a range, a number and a string. */
type Type = 'v' | 'r' | 'n' | 's';

const NAMES = { v: 'an instant vector', r: 'a range', n: 'a number', s: 'a string' };

/** Parameters by function. After `|` they are optional, and `*` repeats the last. */
const SIGNATURES: readonly (readonly [names: RegExp, parameters: string])[] = [
  [/^quantile_over_time$/, 'nr'],
  [/_over_time$|^(i?rate|increase|i?delta|deriv|changes|resets)$/, 'r'],
  [/^predict_linear$/, 'rn'],
  [/^double_exponential_smoothing$/, 'rnn'],
  [/^(histogram_quantile|quantile|topk|bottomk|limitk|limit_ratio)$/, 'nv'],
  [/^histogram_fraction$/, 'nnv'],
  [/^histogram_(count|sum|avg|stddev|stdvar)$/, 'v'],
  [/^(sum|avg|min|max|count|group|stddev|stdvar)$/, 'v'],
  [/^(abs|absent|ceil|floor|exp|ln|log2|log10|sqrt|sgn|scalar|sort|sort_desc|timestamp)$/, 'v'],
  [/^count_values$/, 'sv'],
  [/^clamp$/, 'vnn'],
  [/^clamp_(min|max)$/, 'vn'],
  [/^round$/, 'v|n'],
  [/^vector$/, 'n'],
  [/^(time|pi)$/, ''],
  [/^(minute|hour|month|year|day_of_\w+|days_in_month)$/, '|v'],
  [/^label_replace$/, 'vssss'],
  [/^label_join$/, 'vss|s*'],
];

const GIVES_NUMBER = /^(scalar|time|pi|start|end|step|range|min_of|max_of)$/;

export function typeOf(expression: Expression): Type {
  const [first] = expression.operands;
  switch (expression.kind) {
    case 'range':
      return 'r';
    case 'number':
      return 'n';
    case 'string':
      return 's';
    case 'call':
      return GIVES_NUMBER.test(expression.name) ? 'n' : 'v';
    case 'binary':
      return expression.operands.every((operand) => typeOf(operand) === 'n') ? 'n' : 'v';
    case 'unary':
    case 'shifted':
      return first ? typeOf(first) : 'v';
    default:
      return 'v';
  }
}

export function describeType(expression: Expression): string {
  return NAMES[typeOf(expression)];
}

/** What is wrong with the arguments of a call. A function that is not listed is left to the server. */
export function argumentFault(name: string, operands: readonly Expression[]): string | undefined {
  const signature = SIGNATURES.find(([names]) => names.test(name))?.[1];
  if (signature === undefined) return undefined;
  const types = [...signature.replace(/[|*]/g, '')] as Type[];
  const fewest = signature.split('|')[0]?.length ?? 0;
  const most = signature.endsWith('*') ? Infinity : types.length;
  if (operands.length < fewest || operands.length > most) {
    const limit = operands.length < fewest ? fewest : most;
    return `${name} takes ${plural(limit, 'argument')}, not ${operands.length}`;
  }
  for (const [i, operand] of operands.entries()) {
    const wanted = types[Math.min(i, types.length - 1)] ?? 'v';
    if (typeOf(operand) === wanted) continue;
    if (signature === 'r') return `${name} needs a range, as in ${name}(metric[5m])`;
    const position = operands.length > 1 ? ` as argument ${i + 1}` : '';
    return `${name} takes ${NAMES[wanted]}${position}, not ${describeType(operand)}`;
  }
  return undefined;
}
