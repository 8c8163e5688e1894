import type { ParseProblem } from '../model/diagnostic';
import { descendants, type Expression } from './expression';
import { accepts, isValidRegex } from './match';
import { formatMatcher } from './selector';
import { argumentFault, describeType, typeOf } from './types';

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
      return argumentFault(expression.name, operands);
    case 'binary':
      return operatorFault(expression);
    default:
      return undefined;
  }
}

function operatorFault({
  op,
  modifiers,
  operands,
}: Expression & { kind: 'binary' }): string | undefined {
  const other = operands.find((operand) => !isValue(operand));
  if (other) return `${op} takes instant vectors or numbers, not ${describeType(other)}`;
  const numbers = operands.filter((operand) => typeOf(operand) === 'n').length;
  const [compares, isBool] = [/[<>=]/.test(op), modifiers.startsWith('bool')];
  if (isBool && !compares) return 'bool can only follow a comparison';
  if (compares && numbers === 2 && !isBool) return `comparing two numbers needs "${op} bool"`;
  const isSetOperator = ['and', 'or', 'unless'].includes(op);
  return isSetOperator && numbers > 0
    ? `${op} takes no plain number; write vector(0) for 0`
    : undefined;
}

function selectorFault({ matchers }: Expression & { kind: 'selector' }): string | undefined {
  const invalid = matchers.find(({ op, value }) => op.endsWith('~') && !isValidRegex(value));
  if (invalid) return `${formatMatcher(invalid)} is not a valid RE2 regular expression`;
  if (matchers.filter(({ label, op }) => label === '__name__' && op === '=').length > 1) {
    return 'the selector names its metric twice';
  }
  return matchers.every((matcher) => accepts(matcher, ''))
    ? 'a selector needs a metric name, or a matcher that an empty label fails'
    : undefined;
}
