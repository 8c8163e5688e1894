/** Which incident a person who was just paged, or an episode of a replay, is about. */
import { complement } from '../../model/percent';
import type { AlertRule } from '../../model/slo';
import { overlap, type Span } from '../../model/time';
import { sliceAt } from '../../model/timeline';
import { lastSpan } from '../counts';
import type { Meter } from '../meter';
import { slicesBetween } from './history';
import { findIncidents, type Incident } from './incidents';
import type { Slice } from './tally';

/** The incidents that were found between these cuts of a meter. */
export interface Findings {
  readonly meter: Meter;
  readonly cuts: readonly number[];
  readonly incidents: readonly Incident[];
}

/** More slices with failures than this are a background, whose first in a window is no onset. */
const FEW_SLICES = 12;

export function findingsOf(target: number, meter: Meter, cuts: readonly number[]): Findings {
  const incidents = findIncidents(slicesBetween(cuts, meter), complement(target), meter.unit);
  return { meter, cuts, incidents };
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
  { incidents, meter, cuts }: Findings,
): Incident {
  const window = lastSpan(rule.window, at);
  const candidates = rule.kind === 'immediate' ? [] : incidents;
  // Whatever ended before the short window may have added to the burn, but did not set it off.
  const short = lastSpan((rule.kind === 'burn_rate' && rule.shortWindow) || rule.window, at);
  const isQuiet = meter.count(short).total === 0;
  const recent = candidates.filter((one) => isQuiet || overlap(one, short) > 0);
  return mostHarmful(recent, window) ?? firstFailures(rule, window, meter, cuts);
}

function mostHarmful(incidents: readonly Incident[], span: Span): Incident | undefined {
  const harm = (one: Incident): number => (one.bad * overlap(one, span)) / (one.end - one.start);
  return incidents.filter((one) => harm(one) > 0).sort((a, b) => harm(b) - harm(a))[0];
}

/** A rule can fire on so few events that they are no change in the error ratio. */
function firstFailures(
  rule: AlertRule,
  window: Span,
  meter: Meter,
  cuts: readonly number[],
): Incident {
  const inWindow = cuts.slice(
    Math.max(0, sliceAt(cuts, window.start + 1)),
    sliceAt(cuts, window.end) + 2,
  );
  const isHit = (slice: Slice): boolean =>
    (rule.kind === 'immediate' ? meter.occurrences(rule, slice) : slice.bad) > 0;
  const hit = slicesBetween(inWindow, meter).filter(isHit);
  const onset = hit.length <= FEW_SLICES ? (hit[0]?.start ?? null) : null;
  const span = { start: onset ?? window.start, end: window.end };
  return { ...span, ...meter.count(span), onset, ongoing: true };
}
