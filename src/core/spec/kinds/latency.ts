/** Histograms of durations, and the SLIs that count the requests within a limit. */
import * as z from 'zod';
import {
  choice,
  exactlyOne,
  few,
  flag,
  type Issues,
  optional,
  parsed,
  parsePositiveDuration,
  reject,
} from '../../document/fields';
import { groupBy } from '../../model/collections';
import { type BucketNeed, counterTerm, type Selector, type Term } from '../../model/indicator';
import { denoise } from '../../model/numbers';
import { didYouMean } from '../../model/text';
import { MINUTE } from '../../model/time';
import { leMatcher } from '../../promql/buckets';
import { nativeObservations } from '../../promql/native';
import { narrowed, opposite } from '../../promql/selector';
import { type Binding, boundMetric, labelOf, type Sli } from '../binding';
import { block, isAnyOf } from '../prose';
import { endpointMatcher } from '../scope';
import {
  type HttpStatus,
  statusClassifier,
  statusList,
  statusRules,
  withoutStatuses,
} from './http-status';

const PER_SECOND = { seconds: 1, milliseconds: 1e3, microseconds: 1e6, nanoseconds: 1e9 };
type Unit = keyof typeof PER_SECOND;
const UNITS = Object.keys(PER_SECOND) as Unit[];

/** The keys of every kind that reads a histogram. */
export const histogramKeys = {
  native: optional(flag, 'The metric is a native histogram.'),
  unit: optional(
    choice(UNITS),
    "The histogram's unit. Default: what its name ends in, else seconds.",
  ),
};

/** Some or all series of a histogram. The selector's metric has no suffix. */
interface Histogram {
  readonly selector: Selector;
  readonly native: boolean;
  readonly groupBy: readonly string[];
  /** How many of its units make a second. */
  readonly perSecond: number;
}

export function boundHistogram(
  keys: { native?: boolean; unit?: Unit },
  binding: Binding,
): Histogram {
  const { groupBy, report } = binding;
  const named = boundMetric(binding, 'latency');
  if (named.matchers.some(({ label }) => label === 'le')) {
    const message = 'the selector of a histogram cannot choose a bucket';
    const fix = 'Remove the le matcher: the threshold chooses the bucket.';
    report(['source', 'metric'], { code: 'conflict', message, fix });
  }
  const metric = named.metric.replace(/_bucket$|(?<=seconds)_(count|sum)$/, '');
  const perSecond = perSecondOf(metric, keys.unit);
  return { selector: { ...named, metric }, native: keys.native ?? false, groupBy, perSecond };
}

export function perSecondOf(metric: string, unit = unitInName(metric)): number {
  return PER_SECOND[unit];
}

function unitInName(metric: string): Unit {
  if (/[_.](ms|millis|msec)(_bucket)?$/.test(metric)) return 'milliseconds';
  return UNITS.find((unit) => metric.split(/[_.:]/).includes(unit)) ?? 'seconds';
}

function partOf(histogram: Histogram, ...matchers: Selector['matchers']): Histogram {
  return { ...histogram, selector: narrowed(histogram.selector, ...matchers) };
}

function suffixed({ selector }: Histogram, suffix: string): Selector {
  return { ...selector, metric: `${selector.metric}_${suffix}` };
}

export function observations(histogram: Histogram): Term {
  return histogram.native
    ? nativeObservations(histogram.selector, histogram.groupBy)
    : counterTerm(suffixed(histogram, 'count'));
}

function bucketNeed(histogram: Histogram, seconds: number): BucketNeed {
  const bound = denoise(seconds * histogram.perSecond);
  const bucket = narrowed(suffixed(histogram, 'bucket'), leMatcher(bound));
  return { count: suffixed(histogram, 'count'), bucket, bound };
}

export function slowerThan(histogram: Histogram, seconds: number): Term[] {
  const { bucket, bound } = bucketNeed(histogram, seconds);
  const quick = histogram.native
    ? nativeObservations(histogram.selector, histogram.groupBy, bound)
    : counterTerm(bucket);
  return [observations(histogram), { ...quick, weight: -1 }];
}

/** The seconds within which work of each urgency should end. */
export const URGENCIES = {
  high: 0.25,
  medium: 0.5,
  default: 1,
  low: 5,
  sync_fast: 2,
  sync_slow: 5,
  async_fast: 15,
  async_slow: 5 * MINUTE,
};

export type Urgency = keyof typeof URGENCIES;
const NAMES = Object.keys(URGENCIES) as Urgency[];

export const urgency = choice(NAMES);

/** Seconds, from a duration or the name of an urgency. */
const timeLimit = parsed<number>((input) => {
  const named = urgency.safeParse(input);
  if (named.success) return { value: URGENCIES[named.data] };
  const fix = !/\d/.test(input) && didYouMean(input, NAMES);
  if (!fix) return parsePositiveDuration(input);
  return { problem: { message: `"${input}" is not an urgency`, fix } };
}, 'invalid_duration');

/** `2.5s`, `300ms`. */
export function describeLimit(seconds: number): string {
  return seconds < 1 ? `${denoise(seconds * 1000)}ms` : `${seconds}s`;
}

/** Apdex tolerates a request that takes up to this many times the threshold. */
const TOLERANCE = 4;

/** One limit for latency. Apdex has two, and a request is half bad beyond each. */
type Limits = readonly number[];

interface LimitKeys {
  readonly threshold?: number;
  readonly urgency?: Urgency;
  readonly tolerating?: number;
}

function limitsOf(keys: LimitKeys, isApdex: boolean, context: Issues): Limits {
  exactlyOne(keys, ['threshold', 'urgency'], context);
  const threshold = keys.threshold ?? URGENCIES[keys.urgency ?? 'default'];
  const { tolerating = denoise(threshold * TOLERANCE) } = keys;
  if (tolerating <= threshold) {
    const message = `tolerating must be above the threshold of ${describeLimit(threshold)}`;
    const fix = 'Raise it, or use "latency" to have one limit only.';
    reject(context, { code: 'invalid_value', message, fix }, ['tolerating']);
  }
  return isApdex ? [threshold, tolerating] : [threshold];
}

export interface Latency {
  readonly limits: Limits;
  readonly endpoints?: Readonly<Record<string, Limits>>;
  readonly exclude_statuses?: string[];
  readonly native?: boolean;
}

function schemaFor(isApdex: boolean): z.ZodType<Latency> {
  const limitKeys = {
    threshold: optional(timeLimit, 'A bucket bound, such as 300ms.'),
    urgency: optional(urgency, 'A named threshold.'),
    ...(isApdex && { tolerating: optional(timeLimit, 'Default: four times the threshold.') }),
  };
  const ownLimits = z
    .union([timeLimit.transform((threshold) => ({ threshold })), block(limitKeys)])
    .transform((keys, context) => limitsOf(keys as LimitKeys, isApdex, context));
  return block({
    ...limitKeys,
    endpoints: optional(
      few(z.record(z.string(), ownLimits)),
      'Endpoints with an urgency or a threshold of their own. The first match wins.',
    ),
    exclude_statuses: optional(statusList, 'Requests to leave out, such as 5xx.'),
    ...histogramKeys,
  }).transform((keys, context) => ({
    ...keys,
    limits: limitsOf(keys as LimitKeys, isApdex, context),
  }));
}

export const latencySchema = schemaFor(false);
export const apdexSchema = schemaFor(true);

/** Requests that end in time. With status lists, one that fails is bad however quick it was. */
export function byLatency(keys: Latency, lists: HttpStatus | undefined, binding: Binding): Sli {
  const label = labelOf(binding, 'http_status');
  const rules = lists && statusRules(lists, label);
  const leftOut = keys.exclude_statuses ?? [];
  const inScope = partOf(boundHistogram(keys, binding), ...withoutStatuses(label, leftOut));
  const all = partOf(inScope, ...(rules?.counted ?? []));
  const answered = rules ? partOf(all, opposite(rules.failed)) : all;
  // Every request is in exactly one class: its first matching endpoint's, or else the last.
  const route = labelOf(binding, 'endpoints');
  const endpoints = Object.entries(keys.endpoints ?? {});
  const limits = [...endpoints, [undefined, keys.limits] as const].flatMap(([glob, own], i) => {
    const earlier = endpoints.slice(0, i).map(([other]) => other);
    const part = partOf(
      answered,
      ...(glob === undefined ? [] : [endpointMatcher(route, [glob])]),
      ...(i === 0 ? [] : [opposite(endpointMatcher(route, earlier))]),
    );
    return own.map((seconds) => ({ part, seconds, share: 1 / own.length }));
  });
  const slow = limits.flatMap(({ part, seconds, share }) =>
    slowerThan(part, seconds).map((term) => ({ ...term, weight: term.weight * share })),
  );
  const excluded = [leftOut.length > 0 && isAnyOf(label, leftOut), rules?.excluded];
  const requests = observations(inScope);
  const isSorted = lists && requests.kind === 'counter';
  return {
    indicator: {
      kind: 'events',
      bad: merged([...slow, ...(rules ? [observations(partOf(all, rules.failed))] : [])]),
      total: [observations(all)],
      ...(isSorted && { statuses: statusClassifier(requests.selector, lists, label) }),
      ...(!all.native && { buckets: limits.map(({ part, seconds }) => bucketNeed(part, seconds)) }),
      histogram: { selector: all.selector, native: all.native },
    },
    good: `requests that end ${describeLimits(keys)}`,
    bad: rules ? `slower requests, and failed ones: ${rules.bad}` : 'slower requests',
    excluded: excluded.filter(Boolean).join('; ') || undefined,
  };
}

function merged(terms: readonly Term[]): Term[] {
  const alike = groupBy(terms, (term) => JSON.stringify({ ...term, weight: 0 }));
  return [...alike.values()].map((same) =>
    same.reduce((all, { weight }) => ({ ...all, weight: all.weight + weight })),
  );
}

function describeLimits({ limits, endpoints = {} }: Latency): string {
  const within = (own: Limits): string => {
    const [full, half] = own.map(describeLimit);
    return `within ${full}${half ? ` (half good within ${half})` : ''}`;
  };
  const others = Object.entries(endpoints).map(([glob, own]) => `on ${glob} ${within(own)}`);
  return [within(limits), ...others].join('; ');
}
