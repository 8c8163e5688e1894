/**
 * Turns an SLO as it was written into what is measured and put in rules: exact counts where the
 * queries allow it, and otherwise queries that no spelling of `le` or missing series can mislead.
 */
import {
  type EventsIndicator,
  type MeasurableIndicator,
  negated,
  type RatioIndicator,
  type Term,
} from '../model/indicator';
import { bucketNeedOf, withBucketNeeds } from './buckets';
import { type Expression, operandsOf, selectorOf } from './expression';
import {
  hasPlainMatching,
  haveSameLabels,
  type LinearSum,
  linearSumOf,
  samplesBehind,
  scaled,
  withoutClamps,
  withoutGuards,
} from './linear';
import { summedAsFloats } from './native';
import { rewritten } from './rewrite';
import { byClause, formatSelector } from './selector';
import { expressionOf } from './syntax';
import { hasWindow } from './window';

/** With `series`, every series is a group of its own. */
type Grouping = readonly string[] | 'series';

interface Reduced<I, G> {
  readonly indicator: I;
  /** Where the SLO names no groups, the labels that its queries sum by. */
  readonly groupBy: G | readonly string[];
}

type Counts = Record<'bad' | 'total', LinearSum[]>;

export function reduced<G extends Grouping>(
  indicator: MeasurableIndicator,
  groupBy: G,
): Reduced<MeasurableIndicator, G> {
  if (indicator.kind === 'time_slices') return { indicator: withNormalQuery(indicator), groupBy };
  if (indicator.kind !== 'sliced_events') return reducedEvents(indicator, groupBy);
  const inner = reducedEvents(indicator.events, groupBy);
  return { ...inner, indicator: { ...indicator, events: inner.indicator } };
}

/** Whether every term counts the samples of a gauge, which can be done exactly. */
export function countsSamples(indicator: MeasurableIndicator): boolean {
  const isOfSamples = (term: Term): boolean =>
    term.kind === 'query' && linearSumOf(expressionOf(term.query))?.via === 'samples';
  return indicator.kind === 'events' && [...indicator.total, ...indicator.bad].every(isOfSamples);
}

function reducedEvents<G extends Grouping>(
  indicator: EventsIndicator | RatioIndicator,
  groupBy: G,
): Reduced<EventsIndicator | RatioIndicator, G> {
  const counts =
    indicator.kind === 'ratio'
      ? countsOfRatio(expressionOf(indicator.query), indicator.of)
      : countsOfEvents(indicator);
  const exact = counts && exactly(counts, groupBy);
  if (exact) {
    const kept = indicator.kind === 'events' ? indicator : {};
    return { ...exact, indicator: withBucketNeeds({ ...kept, ...exact.indicator }) };
  }
  if (indicator.kind === 'ratio') return { indicator: withNormalQuery(indicator), groupBy };
  const bad = indicator.bad.flatMap(addendsIn).map(withNormalQuery);
  const total = indicator.total.flatMap(addendsIn).map(withNormalQuery);
  return { indicator: withBucketNeeds({ ...indicator, bad, total }), groupBy };
}

function withNormalQuery<T extends Term | MeasurableIndicator>(holder: T): T {
  return 'query' in holder ? { ...holder, query: normalized(holder.query) } : holder;
}

function countsOfEvents({ bad, total }: EventsIndicator): Counts | undefined {
  const terms = [...bad, ...total];
  if (terms.every(({ kind }) => kind === 'counter')) return undefined;
  const sumsOf = (side: readonly Term[]): LinearSum[] =>
    side.flatMap((term) =>
      term.kind === 'counter'
        ? { terms: [term], via: 'increase', by: [] }
        : (scaled(linearSumOf(expressionOf(term.query)), term.weight) ?? []),
    );
  const counts = { bad: sumsOf(bad), total: sumsOf(total) };
  return counts.bad.length + counts.total.length === terms.length ? counts : undefined;
}

function countsOfRatio(guarded: Expression | undefined, of: 'good' | 'bad'): Counts | undefined {
  const node = guarded && withoutClamps(guarded);
  if (!node || !hasPlainMatching(node)) return undefined;
  const { name, operands } = node;
  const [left, right] = operands;
  if (name === '-' && left?.value === 1) return countsOfRatio(right, of === 'bad' ? 'good' : 'bad');
  if (name === 'clamp_max' && right?.value === 1) return countsOfRatio(left, of);
  const [part, total] = name === '/' ? operands.map(linearSumOf) : probeShare(node);
  if (!part || !total || part.via !== total.via) return undefined;
  const bad = of === 'bad' ? [part] : [total, { ...part, terms: negated(part.terms) }];
  return { bad, total: [total] };
}

/** `avg_over_time(probe[…])`, alone or in `avg`, is the samples that are 1 over all samples. */
function probeShare(node: Expression): (LinearSum | undefined)[] {
  const [mean = node] = node.by ? operandsOf('avg', node) : [];
  return [samplesBehind(mean, { sum: 1 }, node.by), samplesBehind(mean, { count: 1 }, node.by)];
}

/** Undefined unless all the sums count the same kind of thing, in the same groups. */
function exactly<G extends Grouping>(
  { bad, total }: Counts,
  groupBy: G,
): Reduced<EventsIndicator, G> | undefined {
  const all = [...bad, ...total];
  const [first] = all;
  const kindOf = ({ via }: LinearSum): string => (via === 'rate' ? 'increase' : via);
  if (!first || all.some((sum) => kindOf(sum) !== kindOf(first))) return undefined;
  const isGrouped = groupBy.length > 0;
  if (!isGrouped && all.some((sum) => !haveSameLabels(sum, first))) return undefined;
  if (!isGrouped && first.by === undefined && kindOf(first) === 'increase') return undefined;

  const labels: Grouping | undefined = isGrouped ? groupBy : first.by;
  const summed = (term: Term): Term =>
    term.kind === 'query' && typeof labels === 'object'
      ? { ...term, query: `sum${byClause(labels)}(${term.query})` }
      : term;
  const termsOf = (sums: readonly LinearSum[]): Term[] =>
    sums.flatMap(({ terms }) => terms.map(withNormalQuery).map(summed));
  return {
    indicator: { kind: 'events', bad: termsOf(bad), total: termsOf(total) },
    groupBy: isGrouped ? groupBy : (first.by ?? []),
  };
}

/** In PromQL, `a - b` is empty when `b` is, which would read as no failures. Apart, `a` still counts. */
function addendsIn(term: Term): Term[] {
  const expression = term.kind === 'query' ? expressionOf(term.query) : undefined;
  if (term.kind !== 'query' || expression === undefined) return [term];
  const split = (guarded: Expression, weight: number): Term[] => {
    const sum = withoutClamps(guarded);
    const [left, right] = sum.operands;
    const sign = hasPlainMatching(sum) && { '+': 1, '-': -1 }[sum.name];
    const isCount = (side: Expression): boolean =>
      withoutGuards(side).kind !== 'call' && hasWindow(side.text);
    if (sign && left && right && isCount(left) && isCount(right)) {
      return [...split(left, weight), ...split(right, sign * weight)];
    }
    return [{ ...term, query: withoutGuards(guarded).text, weight }];
  };
  const addends = split(expression, term.weight);
  return addends.length > 1 ? addends : [term];
}

/** The query with `le` in every spelling, and native histograms summed as numbers. */
export function normalized(query: string): string {
  const respelled = rewritten(query, (node) => {
    const selector = selectorOf(node);
    const need = selector && bucketNeedOf(selector);
    return need && formatSelector(need.bucket);
  });
  // Without a step, a subquery follows a server setting, or on VictoriaMetrics the request's step.
  return summedAsFloats(respelled).replace(/(?<=\[\{\{window\}\} ?: ?)\]/g, '1m]');
}
