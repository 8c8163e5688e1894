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
  if (indicator.kind === 'time_slices') return ofTimeSlices(indicator, groupBy, window);
  if (indicator.kind === 'sliced_events') return ofSlicedEvents(indicator, groupBy, window);
  return ofMeasure(indicator, groupBy, window);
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
  // First failures are added, unless errors are a difference or a query: there a new series on one
  // side would make up errors.
  const [traffic] = total.every(isAdded) && bad.every(isAdded) ? total : [];
  const firstOf = ({ selector, weight }: CounterTerm): Addend[] => {
    const first = traffic && firstFailures(selector, traffic.selector, window);
    return first ? [{ query: `sum${byClause(groupBy)}(${first})`, weight }] : [];
  };
  const count = (terms: readonly Term[], failures: readonly CounterTerm[]): string =>
    sumOf([...addendsOf(terms, groupBy, window, growthOf), ...failures.flatMap(firstOf)], labelled);
  const failures = bad.filter(isAdded);
  const metrics = total.filter(isAdded).map(({ selector }) => selector.metric);
  const inTotal = failures.filter(({ selector }) => metrics.includes(selector.metric));
  return fromCounts(count(bad, failures), count(total, inTotal), labelled);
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
  const badness = `${value} ${FAILS[goodWhen.op]} bool ${goodWhen.value}`;
  return overSlices(badness, every, window, groupBy);
}

function ofSlicedEvents(sliced: SlicedEventsIndicator, groupBy: Labels, window: number): Counted {
  const { events, every, sliceTarget } = sliced;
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
