import { isFiring } from '../../core/engine/alerts';
import { allowedBad } from '../../core/engine/budget';
import { countIntervals, type Interval } from '../../core/engine/counts';
import { causeOf, leadingIncident, refined } from '../../core/engine/incident-cause';
import {
  countedIntervals,
  cutOffByOutage,
  type Incident,
  type IncidentScan,
  scanIncidents,
} from '../../core/engine/incidents';
import { periodSpan } from '../../core/model/period';
import type { AlertRule } from '../../core/model/slo';
import { MINUTE, overlap } from '../../core/model/time';
import { spanOf } from '../../core/model/timeline';
import { type Inquiry, type InspectedSlo, measurePart } from './inspected';
import { closeUpBoundaries, finestStep, scanBoundaries, type View } from './spans';

/** An incident that is over, and cost less of the budget than this, is too small to inspect. */
const LEAST_COST = 0.001;
/** Estimates over short steps add up to a little more or less than over long ones. */
const NEARLY_ALL = 0.9;
const LONGEST_SCRAPE_INTERVAL = 5 * MINUTE;

export interface IncidentChoice extends IncidentScan {
  /** The one that the inspection is about. */
  readonly incident?: Incident;
  /** The firing rule that led to it. */
  readonly rule?: AlertRule;
}

export interface TimedIncident extends Incident {
  /** Its edges are right to the minute, or to the time slice. */
  readonly isExact: boolean;
}

/** The incident behind the firing rule with the shortest window or, when none fires, the one in view. */
export function chooseIncident({ slo, whole, part }: InspectedSlo, view: View): IncidentChoice {
  const found = scanIncidents(slo.target, part, scanBoundaries(slo, view));
  const budget = allowedBad(whole.count(periodSpan(slo.period, view.end)), slo.target);
  const incidents = found.incidents.filter(
    (one) => one.ongoing || one.outage || one.bad >= budget * LEAST_COST,
  );
  const scan = { ...found, incidents };
  const [rule] = slo.alerts
    .filter((one) => isFiring(slo, part, one, view.end))
    .sort(
      (a, b) =>
        Number(a.kind === 'immediate') - Number(b.kind === 'immediate') || a.window - b.window,
    );
  const leading = leadingIncident(incidents, view);
  const isFresh = leading?.ongoing && (leading.start >= view.start || rule?.kind === 'immediate');
  if (rule === undefined || isFresh) return { ...scan, incident: leading };
  return { ...scan, incident: causeOf(rule, view.end, scan), rule };
}

/**
 * Counts the time around the incident's edges minute by minute, and finds it again. It is not exact
 * if the SLO's query needs longer steps, or if the server lacks samples that the ledger has counted.
 */
export async function measureEdges(
  { slo, conditions }: Pick<InspectedSlo, 'slo' | 'conditions'>,
  { incident, rule, boundaries, counter }: IncidentChoice,
  context: Inquiry,
): Promise<TimedIncident | undefined> {
  if (incident === undefined) return undefined;
  if (rule?.kind === 'immediate') return { ...incident, isExact: false };
  if (incident.outage) return { ...incident, isExact: true };
  const closeUps = await Promise.all(
    [incident.start, incident.end].map(async (edge) => {
      const fine = closeUpBoundaries(slo, boundaries, edge);
      if (fine.length === 0) return [];
      const span = spanOf(fine);
      const what = 'time the incident to the minute';
      const closer = await measurePart({ slo, conditions, part: counter }, fine, context, what);
      const counted = counter.count(span).total - counter.charged(span);
      const isWhole = closer && closer.count(span).total >= NEARLY_ALL * counted;
      return isWhole ? countIntervals(fine, closer) : undefined;
    }),
  );
  const intervals = closeUps
    .filter((closeUp) => closeUp !== undefined)
    .reduce(spliced, countedIntervals(boundaries, counter));
  const again = refined(incident, intervals, { target: slo.target, unit: counter.unit });
  const timed = cutOffByOutage(fromScrapeBefore(again, intervals), intervals, counter.outages);
  const isFine = finestStep(slo.indicator) <= Math.max(MINUTE, counter.sliceLength);
  return { ...timed, isExact: isFine && !closeUps.includes(undefined) };
}

/** With scrapes minutes apart, the first bad events happened at some time since the scrape before. */
function fromScrapeBefore(incident: Incident, intervals: readonly Interval[]): Incident {
  const { start, onset } = incident;
  const before =
    intervals.findLast(({ end, total }) => total > 0 && end <= start)?.end ?? -Infinity;
  const isNear = onset !== null && before < start && start - before < LONGEST_SCRAPE_INTERVAL;
  return isNear ? { ...incident, start: before, onset: before } : incident;
}

function spliced(intervals: Interval[], fine: Interval[]): Interval[] {
  const span = spanOf(fine.flatMap(({ start, end }) => [start, end]));
  const kept = intervals.filter((interval) => overlap(interval, span) === 0);
  return [...kept, ...fine].sort((a, b) => a.start - b.start);
}
