/** Which incident a person who was just paged, or an episode of a replay, is about. */
import { complement } from '../../model/percent';
import type { AlertRule } from '../../model/slo';
import { overlap, type Span } from '../../model/time';
import { intervalAt } from '../../model/timeline';
import { lastSpan } from '../counts';
import type { WindowCounter } from '../window-counter';
import { slicesBetween, type Yardstick } from './history';
import { findIncidents, type Incident } from './incidents';
import { pooled, type Slice } from './tally';

/** The incidents that were found between these boundaries of a counter. */
export interface Findings {
  readonly counter: WindowCounter;
  readonly boundaries: readonly number[];
  readonly incidents: readonly Incident[];
}

/** More slices with failures than this are a background, whose first in a window is no onset. */
const FEW_SLICES = 12;

export function findingsOf(
  target: number,
  counter: WindowCounter,
  boundaries: readonly number[],
): Findings {
  const incidents = findIncidents(
    slicesBetween(boundaries, counter),
    complement(target),
    counter.unit,
  );
  return { counter, boundaries, incidents };
}

/** One that began in `span` and still lasts, or else the one that did most harm in it. */
export function leadingIncident(incidents: readonly Incident[], span: Span): Incident | undefined {
  const current = incidents.findLast(({ ongoing }) => ongoing);
  if (current !== undefined && current.start >= span.start) return current;
  return mostHarmful(incidents, span) ?? current;
}

/** The incident that made a rule fire at `at`. */
export function causeOf(
  rule: AlertRule,
  at: number,
  { incidents, counter, boundaries }: Findings,
): Incident {
  const window = lastSpan(rule.window, at);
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
  const isHit = (slice: Slice): boolean =>
    (rule.kind === 'immediate' ? counter.occurrences(rule, slice) : slice.bad) > 0;
  const hit = slicesBetween(inWindow, counter).filter(isHit);
  const [first, last] = hit.length <= FEW_SLICES ? [hit[0], hit.at(-1)] : [];
  const rest = { start: last?.end ?? window.end, end: window.end };
  const ongoing = rule.kind === 'immediate' || counter.count(rest).total === 0;
  const span = { start: first?.start ?? window.start, end: ongoing ? window.end : rest.start };
  return { ...span, ...counter.count(span), onset: first?.start ?? null, ongoing };
}

/** The same incident in slices that are finer around its edges. */
export function sharpened(
  incident: Incident,
  slices: readonly Slice[],
  { target, unit }: Pick<Yardstick, 'target' | 'unit'>,
): Incident {
  const likeness = (one: Incident): number =>
    overlap(one, incident) /
    (Math.max(one.end, incident.end) - Math.min(one.start, incident.start));
  const [again] = findIncidents(slices, complement(target), unit)
    .filter((one) => likeness(one) > 0)
    .sort((a, b) => likeness(b) - likeness(a));
  return again ?? trimmed(incident, slices);
}

function trimmed(incident: Incident, slices: readonly Slice[]): Incident {
  const hit = slices.filter((slice) => slice.bad > 0 && overlap(slice, incident) > 0);
  const [first, last] = [hit[0], hit.at(-1)];
  if (first === undefined || last === undefined || incident.onset === null) return incident;
  const span = { start: first.start, end: incident.ongoing ? incident.end : last.end };
  const counts = pooled(slices.filter((slice) => overlap(slice, span) > 0));
  return { ...incident, ...span, ...counts, onset: span.start };
}
