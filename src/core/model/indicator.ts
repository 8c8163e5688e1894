import { listOf } from './text';

export interface Matcher {
  readonly label: string;
  readonly op: '=' | '!=' | '=~' | '!~';
  readonly value: string;
}

/** Series of one metric. A selector without a fixed name can only be part of a query. */
export interface Selector {
  readonly metric: string;
  readonly matchers: readonly Matcher[];
}

/** Stands for the range in the PromQL of a query term, a ratio or a time slice. */
export const WINDOW = '{{window}}';

/** The growth of counters, counted exactly. */
export interface CounterTerm {
  readonly kind: 'counter';
  readonly selector: Selector;
  readonly weight: number;
  /** Counts an extra condition. Its samples are no sign that the service's own metric has data. */
  readonly extra?: boolean;
  /** Whether each push to a Pushgateway holds one run's own counts, where the spec says. */
  readonly perPush?: boolean;
}

/** PromQL that is run as written. */
export interface QueryTerm {
  readonly kind: 'query';
  readonly query: string;
  /** The query gives events per second, as `rate` does, rather than events. */
  readonly perSecond: boolean;
  readonly weight: number;
}

/** An event count is the weighted sum of its terms: total − good has the weights 1 and −1. */
export type Term = CounterTerm | QueryTerm;

/** Every target that has `count` series must have `bucket` series, whose `le` is `bound`. */
export interface BucketNeed {
  readonly count: Selector;
  readonly bucket: Selector;
  readonly bound: number;
}

/** The label that sorts events into good, bad and excluded. */
export interface Classifier {
  readonly kind: 'status' | 'outcome';
  readonly label: string;
  /** Events in scope whose value of the label is in none of the spec's lists. */
  readonly unlisted: Selector;
}

export interface EventsIndicator {
  readonly kind: 'events';
  readonly bad: readonly Term[];
  readonly total: readonly Term[];
  readonly classifier?: Classifier;
  /** For latency with status lists, where the status is only one of two ways to be bad. */
  readonly statuses?: Classifier;
  readonly buckets?: readonly BucketNeed[];
  /** The latency histogram behind the terms, named without a suffix. */
  readonly histogram?: { readonly selector: Selector; readonly native: boolean };
}

/** A ready ratio over a window. It has no event counts. */
export interface RatioIndicator {
  readonly kind: 'ratio';
  readonly query: string;
  readonly of: 'good' | 'bad';
}

export interface Comparison {
  readonly op: '<' | '<=' | '>' | '>=' | '==' | '!=';
  readonly value: number;
}

/** Each slice of time is one event, judged by the query's value at its end. */
export interface TimeSlicesIndicator {
  readonly kind: 'time_slices';
  readonly query: string;
  readonly every: number;
  readonly goodWhen: Comparison;
}

/** Each slice of time that holds events is one event, judged by its own success ratio. */
export interface SlicedEventsIndicator {
  readonly kind: 'sliced_events';
  readonly events: EventsIndicator | RatioIndicator;
  readonly every: number;
  /** The success ratio that makes a slice good. With null, a slice is as bad as its error ratio. */
  readonly sliceTarget: number | null;
}

/** Declared in a spec but beyond us, such as another backend's query. Its result is `error`. */
export interface UnsupportedIndicator {
  readonly kind: 'unsupported';
  /** It stands in for a spec with a mistake, so that `serve` has a result to show. */
  readonly code?: 'invalid_spec';
  readonly reason: string;
}

/** The indicators that a server can fill a timeline for. */
export type MeasurableIndicator =
  EventsIndicator | RatioIndicator | TimeSlicesIndicator | SlicedEventsIndicator;

/** For time slices of events, the events that are sliced. Any other indicator as it is. */
export function unsliced<I extends { readonly kind: string }>(
  indicator: I | SlicedEventsIndicator,
): Exclude<I, SlicedEventsIndicator> | SlicedEventsIndicator['events'] {
  type Rest = Exclude<I, SlicedEventsIndicator>;
  return 'events' in indicator ? indicator.events : (indicator as Rest);
}

export function counterTerm(selector: Selector): CounterTerm {
  return { kind: 'counter', selector, weight: 1 };
}

export function negated(terms: readonly Term[]): Term[] {
  return terms.map((term) => ({ ...term, weight: -term.weight }));
}

export function describeMatchers(matchers: readonly Matcher[]): string {
  return listOf(matchers.map(({ label, op, value }) => `${label}${op}${value || '""'}`));
}
