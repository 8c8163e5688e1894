/** Which incident a person who was just paged, or an episode of a replay, is about. */
import { complement } from '../model/percent';
import type { AlertRule } from '../model/slo';
import { lastSpan, overlap, type Span } from '../model/time';
import { intervalAt } from '../model/timeline';
import type { PeriodBudget } from './budget';
import { countIntervals, type Interval, sumCounts } from './counts';
import { findIncidents, type Incident, type IncidentScan } from './incidents';
import type { WindowCounter } from './window-counter';

/** With failures in more intervals than this they are the background, and the first is no onset. */
const FEW_INTERVALS = 12;

/** One that began in `span` and still lasts, or else the one that did most harm in it. */
export function leadingIncident(incidents: readonly Incident[], span: Span): Incident | undefined {
  const current = incidents.findLast(({ ongoing }) => ongoing);
  if (current !== undefined && current.start >= span.start) return current;
  // What an outage that is not charged has cost is unknown, and it may be the worst of all.
  const uncharged = incidents.findLast(
    (one) => one.outage && one.bad === 0 && overlap(one, span) > 0,
  );
  return current?.outage ? current : (uncharged ?? mostHarmful(incidents, span) ?? current);
}

/** The incident that made a rule fire at `at`. */
export function causeOf(
  rule: AlertRule,
  at: number,
  { incidents, counter, boundaries }: IncidentScan,
): Incident {
  const window = lastSpan(rule.window, at);
  const outage = incidents.find((one) => one.outage && one.start < at && at <= one.end);
  if (outage && rule.kind !== 'immediate') return outage;
  const candidates = rule.kind === 'immediate' ? [] : incidents;
  // Whatever ended before the short window may have added to the burn, but did not set it off.
  const short = lastSpan((rule.kind === 'burn_rate' && rule.shortWindow) || rule.window, at);
  const isQuiet = counter.count(short).total === 0;
  const recent = candidates.filter((one) => isQuiet || overlap(one, short) > 0);
  return mostHarmful(recent, window) ?? firstFailures(rule, window, counter, boundaries);
}

function mostHarmful(incidents: readonly Incident[], span: Span): Incident | undefined {
  const harm = (one: Incident): number => (one.bad * overlap(one, span)) / (one.end - one.start);
  return incidents.filter((one) => harm(one) > 0).sort((a, b) => harm(b) - harm(a))[0];
}

/** A rule can fire on so few events that they are no change in the error ratio. */
function firstFailures(
  rule: AlertRule,
  window: Span,
  counter: WindowCounter,
  boundaries: readonly number[],
): Incident {
  const inWindow = boundaries.slice(
    Math.max(0, intervalAt(boundaries, window.start + 1)),
    intervalAt(boundaries, window.end) + 2,
  );
  const isHit = (interval: Interval): boolean =>
    (rule.kind === 'immediate' ? counter.occurrences(rule, interval) : interval.bad) > 0;
  const intervals = countIntervals(inWindow, counter);
  const hit = intervals.filter(isHit);
  const start = intervals.find(({ total }) => total > 0)?.start ?? window.start;
  const [first, last] = hit.length <= FEW_INTERVALS ? [hit[0], hit.at(-1)] : [];
  const rest = { start: last?.end ?? window.end, end: window.end };
  const ongoing = rule.kind === 'immediate' || counter.count(rest).total === 0;
  const span = { start: first?.start ?? start, end: ongoing ? window.end : rest.start };
  return { ...span, ...counter.count(span), onset: first?.start ?? null, ongoing };
}

/** Finds the same incident again, in intervals that are finer around its edges. */
export function refined(
  incident: Incident,
  intervals: readonly Interval[],
  { target, unit }: Pick<PeriodBudget, 'target' | 'unit'>,
): Incident {
  const similarity = (one: Incident): number =>
    overlap(one, incident) /
    (Math.max(one.end, incident.end) - Math.min(one.start, incident.start));
  const [again] = findIncidents(intervals, complement(target), unit)
    .filter((one) => similarity(one) > 0)
    .sort((a, b) => similarity(b) - similarity(a));
  return again ?? trimmed(incident, intervals);
}

function trimmed(incident: Incident, intervals: readonly Interval[]): Incident {
  const hit = intervals.filter((interval) => interval.bad > 0 && overlap(interval, incident) > 0);
  const [first, last] = [hit[0], hit.at(-1)];
  if (first === undefined || last === undefined) return incident;
  const span = { start: first.start, end: incident.ongoing ? incident.end : last.end };
  const counts = sumCounts(intervals.filter((interval) => overlap(interval, span) > 0));
  return { ...incident, ...span, ...counts, onset: incident.onset === null ? null : span.start };
}
