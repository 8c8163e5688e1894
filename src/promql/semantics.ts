import { descendants, type Expression, type Problem } from './expression';
import { accepts, isValidRegex } from './match';
import { formatMatcher } from './selector';

const TAKES_RANGE =
  /_over_time$|^(i?rate|increase|i?delta|deriv|changes|resets|predict_linear|double_exponential_smoothing)$/;

/** Words, dots and alternatives, which is most regexes. Any such text is valid RE2. */
const PLAINLY_VALID = /^(?:[\w/.:,@ -][*+?]?|\|)*$/;

/** The first mistake that the grammar lets through and a server would refuse. */
export function semanticProblem(root: Expression): Problem | undefined {
  if (isRange(root) || root.kind === 'string') {
    const found = root.kind === 'string' ? 'a string' : 'a range';
    return { message: `the query must give an instant vector, not ${found}`, offset: root.from };
  }
  for (const expression of descendants(root)) {
    const message = faultOf(expression);
    if (message !== undefined) return { message, offset: expression.from };
  }
  return undefined;
}

function isRange({ kind, operands }: Expression): boolean {
  return kind === 'range' || (kind === 'shifted' && operands.slice(0, 1).some(isRange));
}

function faultOf(expression: Expression): string | undefined {
  const hasRange = expression.operands.some(isRange);
  switch (expression.kind) {
    case 'selector':
      return selectorFault(expression);
    case 'range':
      return expression.subquery || expression.operands[0]?.kind === 'selector'
        ? undefined
        : 'a range can only follow a selector; a subquery needs a colon, as in [5m:]';
    case 'call':
    case 'aggregate':
      if (TAKES_RANGE.test(expression.name) === hasRange) return undefined;
      return hasRange
        ? `${expression.name} takes an instant vector, not a range`
        : `${expression.name} needs a range, as in ${expression.name}(metric[5m])`;
    case 'binary':
      return hasRange ? `${expression.op} takes instant vectors, not ranges` : undefined;
    default:
      return undefined;
  }
}

function selectorFault({ matchers }: Expression & { kind: 'selector' }): string | undefined {
  const invalid = matchers.find(
    ({ op, value }) => op.endsWith('~') && !PLAINLY_VALID.test(value) && !isValidRegex(value),
  );
  if (invalid) return `${formatMatcher(invalid)} is not a valid RE2 regular expression`;
  if (matchers.filter(({ label, op }) => label === '__name__' && op === '=').length > 1) {
    return 'the selector names its metric twice';
  }
  return matchers.every((matcher) => accepts(matcher, ''))
    ? 'a selector needs a metric name, or a matcher that an empty label fails'
    : undefined;
}
