import { unique } from '../model/collections';
import {
  excludedSpans,
  maintenanceSpans,
  nominalLength,
  periodLength,
  periodSpan,
} from '../model/period';
import type { AlertRule, Slo } from '../model/slo';
import { floorTo, HOUR, lastSpan, type Span, WEEK } from '../model/time';
import { sortedBoundaries, spanOf } from '../model/timeline';

/** The times at which judging at `at` needs the counts cut. Each may cost a query. */
export function boundariesFor(slo: Slo, at: number): number[] {
  const slice = timeSliceLength(slo);
  const windows = windowsOf(slo).flatMap((window) => [window, Math.max(window, slice)]);
  // A short window that falls between two samples reaches further back: see `countShortWindow`.
  const reaches = [2, 3].map((times) => times * shortestShortWindow(slo));
  const lengths = [...windows, ...reaches.filter((one) => one < HOUR), ...maxSampleAges(slo, at)];
  const starts = lengths.map((length) => lastSpan(length, at).start);
  const spans = [periodSpan(slo.period, at), historySpan(slo, at)];
  return withSchedule(slo, [...spans.map(({ start }) => start), ...starts, at]);
}

/**
 * The time that tells what traffic and errors are usual: the period so far. The first days of a
 * calendar period may be a night or a weekend, so there it reaches back a whole week.
 */
export function historySpan({ period }: Slo, at: number): Span {
  const { start } = periodSpan(period, at);
  if (period.kind === 'rolling') return { start, end: at };
  const earlier = floorTo(at - Math.min(WEEK, nominalLength(period)), HOUR);
  return { start: Math.min(start, earlier), end: at };
}

/** The boundaries in order, with those that the SLO's schedule needs between them. */
export function withSchedule(slo: Slo, boundaries: readonly number[]): number[] {
  return sortedBoundaries([
    ...boundaries,
    ...scheduleBoundaries(slo, spanOf(sortedBoundaries(boundaries))),
  ]);
}

/** Where maintenance and business hours begin and end, those of a composite's members too. */
function scheduleBoundaries(slo: Slo, span: Span): number[] {
  const limited = slo.maintenance.flatMap((entry) =>
    entry.labels ? maintenanceSpans(entry, span) : [],
  );
  return [
    ...[...excludedSpans(slo, span), ...limited].flatMap(({ start, end }) => [start, end]),
    ...membersOf(slo).flatMap((member) => scheduleBoundaries(member, span)),
  ];
}

/** One hour and every window of a rule, shortest first. */
export function windowsOf({ alerts }: Slo): number[] {
  return unique([HOUR, ...alerts.flatMap(windowsOfRule)]).sort((a, b) => a - b);
}

/** 0 if no rule has a short window. */
export function shortestShortWindow({ alerts }: Slo): number {
  const windows = alerts.flatMap((rule) => (rule.kind === 'burn_rate' && rule.shortWindow) || []);
  return windows.length > 0 ? Math.min(...windows) : 0;
}

export function windowsOfRule(rule: AlertRule): number[] {
  return [rule.window, (rule.kind === 'burn_rate' && rule.shortWindow) || rule.window];
}

/** The length of a time slice, or 0 for events. A shorter window would often hold no slice at all. */
export function timeSliceLength(slo: Slo): number {
  if (slo.indicator.kind === 'composite') return Math.min(...membersOf(slo).map(timeSliceLength));
  return 'every' in slo.indicator ? slo.indicator.every : 0;
}

/** How old the newest sample may be. A time slice gives its sample only when it ends. */
export function maxSampleAge(slo: Slo, at: number): number {
  return Math.min(Math.max(slo.staleAfter, timeSliceLength(slo)), periodLength(slo.period, at));
}

function maxSampleAges(slo: Slo, at: number): number[] {
  if (slo.indicator.kind !== 'composite') return [maxSampleAge(slo, at)];
  return membersOf(slo).flatMap((member) => maxSampleAges(member, at));
}

function membersOf({ indicator }: Slo): Slo[] {
  return indicator.kind === 'composite' ? indicator.members.map(({ slo }) => slo) : [];
}
