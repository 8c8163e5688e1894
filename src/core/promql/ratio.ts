import { formatDuration } from '../model/duration';
import type {
  CounterTerm,
  EventsIndicator,
  RatioIndicator,
  SlicedEventsIndicator,
  Term,
  TimeSlicesIndicator,
} from '../model/indicator';
import { complement } from '../model/percent';
import { type CompositeIndicator, isPerPush, type Slo } from '../model/slo';
import { type Addend, addendsOf, grouped, isLabelled, operand, sumOf } from './build';
import { firstFailures, growthOf } from './growth';
import { reduced } from './reduce';
import { byClause } from './selector';
import { withWindow } from './window';

/** Plain PromQL for one window of an SLO, to paste into a Prometheus UI or to put in a rule. */
export interface RatioQueries {
  /** Bad ÷ total for each group. A group without events has no value. */
  readonly errorRatio: string;
  /** A ready ratio and a journey have none. */
  readonly counts?: { readonly bad: string; readonly total: string };
}

type Counted = Required<RatioQueries>;
type Labels = readonly string[];

/** Undefined when the SLO or a member cannot be evaluated, or has per-push counts, which `increase` misreads. */
export function ratioQueries(
  slo: Pick<Slo, 'indicator' | 'groupBy'>,
  window: number,
): RatioQueries | undefined {
  if (slo.indicator.kind === 'unsupported' || isPerPush(slo.indicator)) return undefined;
  if (slo.indicator.kind === 'composite') return ofComposite(slo.indicator, window);
  const { indicator, groupBy } = reduced(slo.indicator, slo.groupBy);
  switch (indicator.kind) {
    case 'events':
    case 'ratio':
      return ofMeasure(indicator, groupBy, window);
    case 'time_slices':
      return ofTimeSlices(indicator, groupBy, window);
    case 'sliced_events':
      return ofSlicedEvents(indicator, groupBy, window);
  }
}

/** A missing error series means no errors. `labelled` fills it in group by group. */
function quotient(bad: string, total: string, labelled: boolean): string {
  const none = labelled ? `0 * ${operand(total)}` : 'vector(0)';
  const isFilled = !labelled && bad.endsWith(`or ${none})`);
  const filled = isFilled ? operand(bad) : `(${operand(bad)} or ${none})`;
  return `${filled} / (${operand(total)} > 0)`;
}

export function fromCounts(bad: string, total: string, labelled: boolean): Counted {
  return { errorRatio: quotient(bad, total, labelled), counts: { bad, total } };
}

function ofMeasure(
  indicator: EventsIndicator | RatioIndicator,
  groupBy: Labels,
  window: number,
): RatioQueries {
  if (indicator.kind === 'ratio') {
    const ratio = grouped(withWindow(indicator.query, window), groupBy, 'avg');
    return { errorRatio: indicator.of === 'bad' ? ratio : `1 - ${operand(ratio)}` };
  }
  const { bad, total } = indicator;
  const labelled = isLabelled([...bad, ...total], groupBy);
  const first = firstFailuresOf(indicator, groupBy, window);
  const count = (terms: readonly Term[], extra: readonly Addend[]): string =>
    sumOf([...addendsOf(terms, groupBy, window, growthOf), ...extra], labelled);
  return fromCounts(count(bad, first.bad), count(total, first.total), labelled);
}

/** Not where errors are a difference or a query: a new series on one side would make up errors. */
function firstFailuresOf(
  { bad, total }: EventsIndicator,
  groupBy: Labels,
  window: number,
): Record<'bad' | 'total', Addend[]> {
  const [traffic] = total;
  if (traffic === undefined || !isAdded(traffic) || !total.every(isAdded) || !bad.every(isAdded)) {
    return { bad: [], total: [] };
  }
  const addend = ({ selector, weight }: CounterTerm): Addend => ({
    query: `sum${byClause(groupBy)}(${firstFailures(selector, traffic.selector, window)})`,
    weight,
  });
  const isInTotal = ({ selector }: CounterTerm): boolean =>
    total.some((term) => term.selector.metric === selector.metric);
  return { bad: bad.map(addend), total: bad.filter(isInTotal).map(addend) };
}

/** Buckets are left out: one whose `le` is respelled is a new series too, but of old events. */
function isAdded(term: Term): term is CounterTerm {
  return term.kind === 'counter' && term.weight > 0 && !term.selector.metric.endsWith('_bucket');
}

/** `badness` is from 0 for a good slice to 1 for a bad one, and has no value for an empty one. */
function overSlices(badness: string, every: number, window: number, groupBy: Labels): Counted {
  const slices = `(${badness})[${formatDuration(Math.max(window, every))}:${formatDuration(every)}]`;
  const bad = grouped(`sum_over_time(${slices})`, groupBy);
  const total = grouped(`count_over_time(${slices})`, groupBy);
  return { errorRatio: `${bad} / ${total}`, counts: { bad, total } };
}

/** NaN fails every comparison, so this leaves it out. */
function withoutNaN(query: string): string {
  return `(${operand(query)} >= -Inf)`;
}

const FAILS = { '<': '>=', '<=': '>', '>': '<=', '>=': '<', '==': '!=', '!=': '==' } as const;

function ofTimeSlices(indicator: TimeSlicesIndicator, groupBy: Labels, window: number): Counted {
  const { query, every, goodWhen } = indicator;
  const value = withoutNaN(grouped(withWindow(query, every), []));
  return overSlices(
    `${value} ${FAILS[goodWhen.op]} bool ${goodWhen.value}`,
    every,
    window,
    groupBy,
  );
}

function ofSlicedEvents(
  indicator: SlicedEventsIndicator,
  groupBy: Labels,
  window: number,
): Counted {
  const { events, every, sliceTarget } = indicator;
  const { errorRatio, counts } = ofMeasure(events, groupBy, every);
  const ratio = counts ? errorRatio : withoutNaN(errorRatio);
  const badness =
    sliceTarget === null ? ratio : `${operand(ratio)} > bool ${complement(sliceTarget)}`;
  return overSlices(badness, every, window, []);
}

export function ofComposite(
  indicator: CompositeIndicator,
  window: number,
  queriesOf: (member: Slo, window: number) => RatioQueries | undefined = ratioQueries,
): RatioQueries | undefined {
  const members = indicator.members.flatMap(({ slo, weight }) => {
    const queries = queriesOf(slo, window);
    return queries ? [{ ...overAllGroups(queries, window), weight }] : [];
  });
  if (members.length < indicator.members.length) return undefined;

  if (indicator.method === 'journey') {
    const steps = members.map(
      ({ bad, total }) => `(1 - (${quotient(bad, total, false)} or vector(0)))`,
    );
    return { errorRatio: `1 - ${steps.join(' * ')}` };
  }
  const bad = members.map(({ bad: query, weight }) => ({ query, weight }));
  const total = members.map(({ total: query }) => ({ query, weight: 1 }));
  return fromCounts(sumOf(bad, false), sumOf(total, false), false);
}

/** As in a timeline, a ready ratio has seconds in place of events. */
function overAllGroups({ errorRatio, counts }: RatioQueries, window: number): Counted['counts'] {
  if (counts) return { bad: `sum(${counts.bad})`, total: `sum(${counts.total})` };
  const ratio = withoutNaN(errorRatio);
  return { bad: `${window} * sum${ratio}`, total: `${window} * count${ratio}` };
}
