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
import { type Expression, numberOf, selectorOf } from './expression';
import {
  averagedProbe,
  hasPlainMatching,
  haveSameLabels,
  type LinearSum,
  linearSumOf,
  samplesOf,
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
  if (indicator.kind === 'time_slices') {
    return { indicator: { ...indicator, query: normalized(indicator.query) }, groupBy };
  }
  if (indicator.kind !== 'sliced_events') return reducedEvents(indicator, groupBy);
  const inner = reducedEvents(indicator.events, groupBy);
  return { ...inner, indicator: { ...indicator, events: inner.indicator } };
}

/** Whether every term counts the samples of a gauge, which can be done exactly. */
export function countsSamples(indicator: MeasurableIndicator): boolean {
  const isOfSamples = (term: Term): boolean =>
    term.kind === 'query' && sumIn(term.query)?.via === 'samples';
  return indicator.kind === 'events' && [...indicator.total, ...indicator.bad].every(isOfSamples);
}

function reducedEvents<G extends Grouping>(
  indicator: EventsIndicator | RatioIndicator,
  groupBy: G,
): Reduced<EventsIndicator | RatioIndicator, G> {
  const counts = indicator.kind === 'ratio' ? countsOfRatio(indicator) : countsOfEvents(indicator);
  const exact = counts && exactly(counts, groupBy);
  if (exact) {
    const kept = indicator.kind === 'events' ? indicator : {};
    return { ...exact, indicator: withBucketNeeds({ ...kept, ...exact.indicator }) };
  }
  if (indicator.kind === 'ratio') {
    return { indicator: { ...indicator, query: normalized(indicator.query) }, groupBy };
  }
  const estimated = (terms: readonly Term[]): Term[] =>
    terms
      .flatMap(addendsIn)
      .map((term) => (term.kind === 'query' ? { ...term, query: normalized(term.query) } : term));
  const { bad, total } = indicator;
  return {
    indicator: withBucketNeeds({ ...indicator, bad: estimated(bad), total: estimated(total) }),
    groupBy,
  };
}

function sumIn(query: string): LinearSum | undefined {
  return linearSumOf(expressionOf(query), query);
}

function countsOfEvents({ bad, total }: EventsIndicator): Counts | undefined {
  const terms = [...bad, ...total];
  if (terms.every(({ kind }) => kind === 'counter')) return undefined;
  const sumsOf = (side: readonly Term[]): LinearSum[] =>
    side.flatMap((term) =>
      term.kind === 'counter'
        ? { terms: [term], via: 'increase', by: [] }
        : (scaled(sumIn(term.query), term.weight) ?? []),
    );
  const counts = { bad: sumsOf(bad), total: sumsOf(total) };
  return counts.bad.length + counts.total.length === terms.length ? counts : undefined;
}

function countsOfRatio({ query, of }: RatioIndicator): Counts | undefined {
  const expression = expressionOf(query);
  return expression && quotientOf(expression, of, query);
}

function quotientOf(
  guarded: Expression,
  of: RatioIndicator['of'],
  text: string,
): Counts | undefined {
  const expression = withoutClamps(guarded);
  const [left, right] = expression.operands;
  const op = expression.kind === 'binary' && hasPlainMatching(expression) && expression.op;
  if (op === '-' && right && numberOf(left) === 1) {
    return quotientOf(right, of === 'bad' ? 'good' : 'bad', text);
  }
  if (
    expression.kind === 'call' &&
    expression.name === 'clamp_max' &&
    left &&
    numberOf(right) === 1
  ) {
    return quotientOf(left, of, text);
  }
  const [part, total] =
    op === '/' ? [linearSumOf(left, text), linearSumOf(right, text)] : probeShare(expression);
  if (!part || !total || part.via !== total.via) return undefined;
  const bad = of === 'bad' ? [part] : [total, { ...part, terms: negated(part.terms) }];
  return { bad, total: [total] };
}

/** `avg_over_time(probe[…])`, alone or in `avg`, is the samples that are 1 over all samples. */
function probeShare(expression: Expression): LinearSum[] {
  const isMean = expression.kind === 'aggregate' && expression.name === 'avg';
  const by = isMean ? expression.by : undefined;
  const probe = averagedProbe(isMean ? expression.operands[0] : expression);
  if (probe === undefined || by === null) return [];
  return (['sum', 'count'] as const).map((how) => {
    return { terms: [samplesOf(how, probe)], via: 'average', by };
  });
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
  const termsOf = (sums: readonly LinearSum[]): Term[] =>
    sums
      .flatMap(({ terms }) => terms)
      .map((term) => {
        if (term.kind === 'counter') return term;
        const query = normalized(term.query);
        return {
          ...term,
          query: typeof labels === 'object' ? `sum${byClause(labels)}(${query})` : query,
        };
      });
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
    const sign = sum.kind === 'binary' && hasPlainMatching(sum) && { '+': 1, '-': -1 }[sum.op];
    const textOf = ({ from, to }: Expression): string => term.query.slice(from, to);
    const isCount = (side: Expression): boolean =>
      withoutGuards(side).kind !== 'call' && hasWindow(textOf(side));
    if (sign && left && right && isCount(left) && isCount(right)) {
      return [...split(left, weight), ...split(right, sign * weight)];
    }
    return [{ ...term, query: textOf(withoutGuards(guarded)), weight }];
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
  return summedAsFloats(respelled).replace(
    /(\[\{\{window\}\} ?: ?)\]/g,
    (_, range) => `${range}1m]`,
  );
}
