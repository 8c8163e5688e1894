import { type QueryTerm, type Selector, WINDOW } from '../model/indicator';
import { MINUTE } from '../model/time';
import { type Expression, numberOf } from './expression';
import { rewritten } from './rewrite';
import { byClause, formatSelector } from './selector';
import { withWindow } from './window';

/**
 * The observations of a native histogram: all of them, or those of at most `bound` seconds. The text
 * is a key in users' ledgers. What is sent to the server is `summedAsFloats` of it.
 */
export function nativeObservations(
  histogram: Selector,
  groupBy: readonly string[],
  bound?: number,
): QueryTerm {
  const growth = `sum${byClause(groupBy)}(increase(${formatSelector(histogram)}[${WINDOW}]))`;
  const all = `histogram_count(${growth})`;
  // The fraction of no observations is NaN, which the comparison leaves out.
  const query =
    bound === undefined ? all : `${all} * (histogram_fraction(-Inf, ${bound}, ${growth}) >= 0)`;
  return { kind: 'query', query, perSecond: false, weight: 1 };
}

/** Such observations for each series of the histogram, without the sum over them. */
export function seriesBySeries(term: QueryTerm, groupBy: readonly string[]): QueryTerm {
  return {
    ...term,
    query: term.query.replaceAll(`sum${byClause(groupBy)}(increase(`, '(increase('),
  };
}

/** Whether the query needs functions that only a server with native histograms has. */
export function readsNativeHistograms(query: string): boolean {
  return /\bhistogram_(count|fraction) ?\(/.test(query);
}

/** Whether a server's refusal says that it has no such functions. */
export function lacksNativeHistograms(refusal: string): boolean {
  return /(unknown|unsupported) func[^;]{0,20}histogram_(count|fraction)/.test(refusal);
}

export const NO_NATIVE_HISTOGRAMS =
  'This server has no histogram_count, so it cannot read a native histogram; VictoriaMetrics is such a server. ' +
  'Export and scrape classic buckets, and point the spec at those, without native.';

type TextOf = (node: Expression) => string;

/** `histogram_count` or `histogram_fraction` of `sum by (labels) (series)`. */
interface CallOnSum {
  /** The arguments before the histogram, each with its comma. */
  readonly bounds: string;
  readonly sum: string;
  readonly series: string;
}

/**
 * Prometheus drops a whole sum, with only a warning, when the histograms in it have buckets that it
 * cannot merge, as during a rollout. So each series is turned into a number first, and then summed.
 */
export function summedAsFloats(query: string): string {
  if (!readsNativeHistograms(query)) return query;
  return rewritten(query, (node, textOf) => {
    const count = callOnSum(node, 'histogram_count', textOf);
    if (count) return allObservations(count);
    const fraction = callOnSum(node, 'histogram_fraction', textOf);
    if (fraction) return `(${observationsWithin(fraction)} / ${allObservations(fraction)})`;
    const product = countTimesFraction(node, textOf);
    return product && observationsWithin(product);
  });
}

function callOnSum(
  call: Expression | undefined,
  name: string,
  textOf: TextOf,
): CallOnSum | undefined {
  const operands = call?.kind === 'call' && call.name === name ? call.operands : [];
  const sum = operands.at(-1);
  const [series] = sum?.operands ?? [];
  if (sum?.kind !== 'aggregate' || sum.name !== 'sum' || !sum.by || !series) return undefined;
  const bounds = operands.slice(0, -1).map((bound) => `${textOf(bound)}, `);
  return { bounds: bounds.join(''), sum: `sum${byClause(sum.by)}`, series: textOf(series) };
}

/** The form that `nativeObservations` writes, which needs no division. */
function countTimesFraction(node: Expression, textOf: TextOf): CallOnSum | undefined {
  const [left, right] = node.kind === 'binary' && node.op === '*' ? node.operands : [];
  const isFiltered =
    right?.kind === 'binary' && right.op === '>=' && numberOf(right.operands[1]) === 0;
  const count = callOnSum(left, 'histogram_count', textOf);
  const fraction = callOnSum(isFiltered ? right.operands[0] : right, 'histogram_fraction', textOf);
  return count?.sum === fraction?.sum && count?.series === fraction?.series ? fraction : undefined;
}

function allObservations(call: CallOnSum): string {
  return summed(call, (series) => `histogram_count(${series})`);
}

/** The fraction of no observations is NaN, so an idle series gives its count of 0 instead. */
function observationsWithin(call: CallOnSum): string {
  return summed(call, (series) => {
    const all = `histogram_count(${series})`;
    return `${all} * (histogram_fraction(${call.bounds}${series}) >= 0) or ${all} == 0`;
  });
}

/**
 * `increase` drops a series whose own buckets change within the window. Such a series is added up
 * from steps of five minutes, which loses only the step with the change.
 */
function summed({ sum, series }: CallOnSum, count: (series: string) => string): string {
  if (!/^increase\(.*\[\{\{window\}\}\]\)$/.test(series)) return `${sum}(${count(series)})`;
  const steps = `sum_over_time((${count(withWindow(series, 5 * MINUTE))})[${WINDOW}:5m])`;
  return `${sum}(${count(series)} or ${steps})`;
}
