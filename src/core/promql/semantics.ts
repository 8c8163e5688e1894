import type { ParseProblem } from '../model/diagnostic';
import { plural } from '../model/text';
import { descendants, type Expression, isComparison } from './expression';
import { accepts, isValidRegex } from './match';
import { formatMatcher } from './selector';

/** The first mistake that the grammar lets through and a server would refuse. */
export function semanticProblem(root: Expression): ParseProblem | undefined {
  if (!isValue(root)) {
    const message = `the query must give an instant vector, not ${describeType(root)}`;
    return { message, offset: root.from };
  }
  for (const expression of descendants(root)) {
    const message = faultOf(expression);
    if (message !== undefined) return { message, offset: expression.from };
  }
  return undefined;
}

function isValue(expression: Expression): boolean {
  return ['v', 'n'].includes(typeOf(expression));
}

function faultOf(expression: Expression): string | undefined {
  const { from, operands } = expression;
  const [first] = operands;
  // Parentheses leave no node, but an operand inside them starts later than its parent.
  const bare = first?.from === from ? first.kind : undefined;
  switch (expression.kind) {
    case 'selector':
      return selectorFault(expression);
    case 'range':
      if (expression.subquery) {
        return first && typeOf(first) !== 'v' ? 'a subquery takes an instant vector' : undefined;
      }
      return bare === 'selector'
        ? undefined
        : 'a range can only follow a selector; a subquery needs a colon, as in [5m:]';
    case 'shifted':
      // The grammar reads `a + b offset 5m` as the offset of a sum, so an operation must pass.
      return bare === undefined || bare === 'call' || bare === 'aggregate'
        ? 'offset and @ can only follow a selector or a range'
        : undefined;
    case 'call':
    case 'aggregate':
      return argumentFault(expression);
    case 'binary':
      return operatorFault(expression);
    default:
      return undefined;
  }
}

function operatorFault(operation: Expression): string | undefined {
  const { name: op, modifiers, operands } = operation;
  const other = operands.find((operand) => !isValue(operand));
  if (other) return `${op} takes instant vectors or numbers, not ${describeType(other)}`;
  const numbers = operands.filter((operand) => typeOf(operand) === 'n').length;
  const [compares, isBool] = [isComparison(operation), modifiers?.startsWith('bool')];
  if (isBool && !compares) return 'bool can only follow a comparison';
  if (compares && numbers === 2 && !isBool) return `comparing two numbers needs "${op} bool"`;
  if (numbers === 0 || !['and', 'or', 'unless'].includes(op)) return undefined;
  return `${op} takes no plain number; write vector(0) for 0`;
}

function selectorFault({ matchers = [] }: Expression): string | undefined {
  const invalid = matchers.find(({ op, value }) => op.endsWith('~') && !isValidRegex(value));
  if (invalid) return `${formatMatcher(invalid)} is not a valid RE2 regular expression`;
  if (matchers.filter(({ label, op }) => label === '__name__' && op === '=').length > 1) {
    return 'the selector names its metric twice';
  }
  return matchers.every((matcher) => accepts(matcher, ''))
    ? 'a selector needs a metric name, or a matcher that an empty label fails'
    : undefined;
}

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

export function typeOf({ kind, name, operands }: Expression): Type {
  if (kind === 'range') return 'r';
  if (kind === 'string') return 's';
  if (kind === 'number' || GIVES_NUMBER.test(name)) return 'n';
  const types = operands.map(typeOf);
  if (kind === 'binary') return types.every((type) => type === 'n') ? 'n' : 'v';
  return kind === 'unary' || kind === 'shifted' ? (types[0] ?? 'v') : 'v';
}

function describeType(expression: Expression): string {
  return NAMES[typeOf(expression)];
}

/** What is wrong with the arguments of a call. A function that is not listed is left to the server. */
function argumentFault({ name, operands }: Expression): string | undefined {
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
