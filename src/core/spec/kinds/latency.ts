import * as z from 'zod';
import {
  choice,
  exactlyOne,
  few,
  type Issues,
  optional,
  parsed,
  parsePositiveDuration,
  reject,
} from '../../document/fields';
import { groupBy } from '../../model/collections';
import type { Term } from '../../model/indicator';
import { denoise } from '../../model/numbers';
import { didYouMean } from '../../model/text';
import { MINUTE } from '../../model/time';
import { opposite } from '../../promql/selector';
import { type Binding, labelOf, type Sli } from '../binding';
import { block, isAnyOf } from '../prose';
import { endpointMatcher } from '../scope';
import {
  boundHistogram,
  bucketNeed,
  histogramKeys,
  observations,
  partOf,
  slowerThan,
} from './histogram';
import {
  type HttpStatus,
  statusClassifier,
  statusList,
  statusRules,
  withoutStatuses,
} from './http-status';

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
