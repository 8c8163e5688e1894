import { type QueryTerm, type Selector, WINDOW } from '../model/indicator';
import { MINUTE } from '../model/time';
import { queryTerm } from './build';
import { type Expression, operandsOf } from './expression';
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
  if (bound === undefined) return queryTerm(all);
  // The fraction of no observations is NaN, which the comparison leaves out.
  return queryTerm(`${all} * (histogram_fraction(-Inf, ${bound}, ${growth}) >= 0)`);
}

/** Such observations for each series of the histogram, without the sum over them. */
export function seriesBySeries(term: QueryTerm, groupBy: readonly string[]): QueryTerm {
  const query = term.query.replaceAll(`sum${byClause(groupBy)}(increase(`, '(increase(');
  return { ...term, query };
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
  return rewritten(query, (node) => {
    const count = callOnSum('histogram_count', node);
    if (count) return allObservations(count);
    const fraction = callOnSum('histogram_fraction', node);
    if (fraction) return `(${observationsWithin(fraction)} / ${allObservations(fraction)})`;
    const product = countTimesFraction(node);
    return product && observationsWithin(product);
  });
}

function callOnSum(name: string, call: Expression | undefined): CallOnSum | undefined {
  const operands = operandsOf(name, call);
  const sum = operands.at(-1);
  const [series] = operandsOf('sum', sum);
  if (!sum?.by || !series) return undefined;
  const bounds = operands.slice(0, -1).map(({ text }) => `${text}, `);
  return { bounds: bounds.join(''), sum: `sum${byClause(sum.by)}`, series: series.text };
}

/** The form that `nativeObservations` writes, which needs no division. */
function countTimesFraction(node: Expression): CallOnSum | undefined {
  const [left, right] = operandsOf('*', node);
  const [filtered, least] = operandsOf('>=', right);
  const count = callOnSum('histogram_count', left);
  const fraction = callOnSum('histogram_fraction', least?.value === 0 ? filtered : right);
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
