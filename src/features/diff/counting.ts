/** Whether one indicator lets failures through that another counts, judged without any data. */
import { isDeepStrictEqual } from 'node:util';
import { groupBy, sum, unique } from '../../core/model/collections';
import type { EventsIndicator, Matcher, Selector } from '../../core/model/indicator';
import type { Labels } from '../../core/model/labels';
import { type Indicator, isPerPush } from '../../core/model/slo';
import { countOf, isBucket } from '../../core/promql/buckets';
import { accepts, selects } from '../../core/promql/match';
import { formatMatcher, formatSelector } from '../../core/promql/selector';
import type { Difference } from './types';

type Judgement = Pick<Difference, 'effect' | 'example'>;

const UNKNOWN: Judgement = { effect: 'unknown' };

export function compareIndicators(before: Indicator, after: Indicator): Judgement {
  if (isDeepStrictEqual(before, after)) return { effect: 'neutral' };
  if (before.kind === 'events' && after.kind === 'events') return compareEvents(before, after);
  if (before.kind === 'time_slices' && after.kind === 'time_slices') {
    const [{ op, value }, now] = [before.goodWhen, after.goodWhen.value];
    const isOnlyLimit = isDeepStrictEqual({ ...before, goodWhen: { op, value: now } }, after);
    if (!isOnlyLimit || op === '==' || op === '!=') return UNKNOWN;
    return { effect: now > value === op.startsWith('<') ? 'looser' : 'stricter' };
  }
  if (before.kind === 'sliced_events' && after.kind === 'sliced_events') {
    const [was, now] = [before.sliceTarget, after.sliceTarget];
    if (before.every !== after.every) return UNKNOWN;
    if (was === now) return compareIndicators(before.events, after.events);
    if (was === null || now === null || !isDeepStrictEqual(before.events, after.events)) {
      return UNKNOWN;
    }
    return { effect: now < was ? 'looser' : 'stricter' };
  }
  return UNKNOWN;
}

/** A counter term. A bucket is its histogram's `_count`, for the events that take at most `bound`. */
interface Counter {
  readonly side: 'bad' | 'total';
  readonly selector: Selector;
  readonly bound: number;
  readonly weight: number;
}

/** An event that could happen: the series that counts it, and how long it takes. */
interface Event {
  readonly labels: Labels;
  readonly duration: number;
}

/**
 * Tries one event of each kind that the selectors tell apart. If one is less bad than it was, the
 * change is looser. If one is more good, it dilutes the failures by an amount that only data shows.
 */
function compareEvents(before: EventsIndicator, after: EventsIndicator): Judgement {
  const [was, now] = [countersOf(before), countersOf(after)];
  if (!was || !now || isPerPush(before) !== isPerPush(after) || isRenamed(was, now)) return UNKNOWN;
  const events = eventsFor([...was, ...now]);
  const weighed = events.map((event) => ({
    event,
    was: weigh(was, event),
    now: weigh(now, event),
  }));
  // With a metric for good events and another for all, one event is in two unrelated series.
  if (weighed.some((one) => one.was.bad < 0 || one.now.bad < 0)) return UNKNOWN;

  const forgiven = weighed.find((one) => one.now.bad < one.was.bad);
  const changed = changedMatchers(was, now);
  if (forgiven) return { effect: 'looser', example: describeEvent(forgiven.event, changed) };
  const isExhaustive =
    changed.every(isFinitePattern) &&
    [...was, ...now].every((counter) => events.some((event) => counts(counter, event)));
  if (!isExhaustive || weighed.some((one) => one.now.good > one.was.good)) return UNKNOWN;
  const isSame = weighed.every((one) => isDeepStrictEqual(one.was, one.now));
  return { effect: isSame ? 'neutral' : 'stricter' };
}

/** Undefined when a term is PromQL that is run as written. */
function countersOf(indicator: EventsIndicator): Counter[] | undefined {
  const counters = (['bad', 'total'] as const).flatMap((side) =>
    indicator[side].map((term): Counter | undefined => {
      if (term.kind !== 'counter') return undefined;
      const { selector, weight } = term;
      if (!isBucket(selector)) return { side, selector, bound: Infinity, weight };
      const need = indicator.buckets?.find(({ bucket }) => isDeepStrictEqual(bucket, selector));
      return need && { side, selector: countOf(selector), bound: need.bound, weight };
    }),
  );
  return counters.every((counter) => counter !== undefined) ? counters : undefined;
}

/** One metric or label has given way to another, which may well hold the same events. */
function isRenamed(before: readonly Counter[], after: readonly Counter[]): boolean {
  const metrics = ({ selector }: Counter): string[] => [selector.metric];
  const labels = ({ selector }: Counter): string[] => selector.matchers.map(({ label }) => label);
  return [metrics, labels].some((namesOf) => {
    const [was, now] = [before.flatMap(namesOf), after.flatMap(namesOf)];
    return was.some((name) => !now.includes(name)) && now.some((name) => !was.includes(name));
  });
}

function changedMatchers(before: readonly Counter[], after: readonly Counter[]): Matcher[] {
  const sides = [before, after].map((side) => side.flatMap(({ selector }) => selector.matchers));
  const texts = sides.map((matchers) => matchers.map(formatMatcher));
  return sides.flat().filter((one) => !texts.every((side) => side.includes(formatMatcher(one))));
}

function counts({ selector, bound }: Counter, { labels, duration }: Event): boolean {
  return duration <= bound && selects(selector, labels);
}

function weigh(counters: readonly Counter[], event: Event): { bad: number; good: number } {
  const weightIn = (side: Counter['side']): number =>
    sum(counters.filter((one) => one.side === side && counts(one, event)).map((it) => it.weight));
  return { bad: weightIn('bad'), good: weightIn('total') - weightIn('bad') };
}

/** The kinds of event multiply with each label, so beyond this many none is tried. */
const MOST_EVENTS = 10_000;

function eventsFor(counters: readonly Counter[]): Event[] {
  return unique(counters.map(({ selector }) => selector.metric)).flatMap((metric) => {
    const own = counters.filter(({ selector }) => selector.metric === metric);
    const matchers = own.flatMap(({ selector }) => selector.matchers);
    const durations = unique([Infinity, ...own.map(({ bound }) => bound)]);
    let events = durations.map((duration): Event => ({ labels: { __name__: metric }, duration }));
    for (const [name, onLabel] of groupBy(matchers, ({ label }) => label)) {
      const values = valuesFor(onLabel);
      if (events.length * values.length > MOST_EVENTS) return [];
      events = events.flatMap(({ labels, duration }) =>
        values.map((value) => ({ labels: { ...labels, [name]: value }, duration })),
      );
    }
    return events;
  });
}

const STATUS_CODES = Array.from({ length: 500 }, (_, i) => String(100 + i));
const STATUS_PATTERN = /^\d(?:[\d.]|\[\^?[\d-]+\]){2}$/;
const LITERAL = /^(?:[^\\.+*?()[\]{}^$]|\\\W)*$/;

/** One value of a label for each way that these matchers can answer. */
function valuesFor(matchers: readonly Matcher[]): string[] {
  const named = matchers.flatMap((matcher) =>
    matcher.op.endsWith('~') ? alternativesOf(matcher).flatMap(samplesOf) : matcher.value,
  );
  const answers = (value: string): string => matchers.map((one) => +accepts(one, value)).join('');
  const alike = groupBy(unique([...named, OTHER, '']), answers);
  return [...alike.values()].map(([first]) => first);
}

function alternativesOf({ value }: Matcher): string[] {
  return value.split(/(?<!\\)\|/);
}

/** Stands for any text that no matcher names. */
const OTHER = '…';

function samplesOf(pattern: string): string[] {
  if (STATUS_PATTERN.test(pattern)) return STATUS_CODES;
  const sample = pattern.replace(/\\(.)|(?:\.|\[\^\/\])[*+]/gs, (_, escaped?: string) => {
    return escaped ?? OTHER;
  });
  return [sample];
}

/** Whether `valuesFor` tries every value that the matcher names. */
function isFinitePattern(matcher: Matcher): boolean {
  const isListed = (pattern: string): boolean =>
    LITERAL.test(pattern) || STATUS_PATTERN.test(pattern);
  return !matcher.op.endsWith('~') || alternativesOf(matcher).every(isListed);
}

/** With only the labels that the change is about. */
function describeEvent({ labels, duration }: Event, changed: readonly Matcher[]): string {
  const matchers = unique(changed.map(({ label }) => label))
    .filter((label) => label in labels)
    .map((label): Matcher => ({ label, op: '=', value: labels[label] ?? '' }));
  const metric = labels.__name__ ?? '';
  if (duration === Infinity) return formatSelector({ metric, matchers });
  const histogram = formatSelector({ metric: metric.replace(/_count$/, ''), matchers });
  return `an observation of ${duration} in ${histogram}`;
}
