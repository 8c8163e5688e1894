import fc from 'fast-check';

const AWKWARD = [...'"\'`\\|.*+?()[]{}^$#,= \n\t\0\u007f\u0085\u2028é漢😀a1', '{{window}}'];

/** Text of the characters that mean something to PromQL, to a regex or to a terminal. */
export const texts = fc.string({ unit: fc.constantFrom(...AWKWARD), maxLength: 8 });

const selector = fc.constantFrom('hits_total', 'hits_total{code=~"5..",route!="[#]"}', 'depth');
const range = fc.constantFrom('{{window}}', '{{ window }}', '5m');
const overRange = fc.constantFrom('rate', 'increase', 'sum_over_time', 'avg_over_time');

/** Valid PromQL that gives an instant vector. */
export const queries = fc.letrec<{ query: string }>((tie) => ({
  query: fc.oneof(
    { maxDepth: 3 },
    selector,
    fc.tuple(overRange, selector, range).map(([f, series, r]) => `${f}(${series}[${r}])`),
    fc.tuple(overRange, selector).map(([f, series]) => `sum(${f}(${series}[{{window}}]))`),
    fc
      .tuple(fc.constantFrom('sum', 'sum by (route)', 'max without (code)'), tie('query'))
      .map(([aggregate, inner]) => `${aggregate}( # a comment\n${inner})`),
    fc
      .tuple(tie('query'), fc.constantFrom('+', '-', '/', 'or', 'unless', '>'), tie('query'))
      .map((parts) => parts.join(' ')),
    fc
      .tuple(tie('query'), fc.constantFrom('* 2', '> 0', 'or vector(0)'))
      .map(([inner, rest]) => `(${inner}) ${rest}`),
    fc.tuple(tie('query'), range).map(([inner, r]) => `max_over_time((${inner})[${r}:1m])`),
  ),
})).query;
