import { isFiring } from '../../core/engine/alerts';
import { allowedBad } from '../../core/engine/budget';
import { countIntervals, type Interval } from '../../core/engine/counts';
import { causeOf, leadingIncident, refined } from '../../core/engine/incident-cause';
import { type Incident, type IncidentScan, scanIncidents } from '../../core/engine/incidents';
import { periodSpan } from '../../core/model/period';
import type { AlertRule } from '../../core/model/slo';
import { overlap } from '../../core/model/time';
import { spanOf } from '../../core/model/timeline';
import type { Context } from '../../core/project/context';
import { closeUpBoundaries, scanBoundaries, type View } from './analysis/view';
import { type InspectedSlo, measurePart } from './inspected';

/** An incident that is over, and cost less of the budget than this, is too small to inspect. */
const LEAST_COST = 0.001;

export interface IncidentChoice extends IncidentScan {
  /** The one that the inspection is about. */
  readonly incident?: Incident;
  /** The firing rule that led to it. */
  readonly rule?: AlertRule;
}

/** The incident behind the firing rule with the shortest window or, when none fires, the one in view. */
export function chooseIncident({ slo, whole, part }: InspectedSlo, view: View): IncidentChoice {
  const found = scanIncidents(slo.target, part, scanBoundaries(slo, view));
  const budget = allowedBad(whole.count(periodSpan(slo.period, view.end)), slo.target);
  const incidents = found.incidents.filter((one) => one.ongoing || one.bad >= budget * LEAST_COST);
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

/** Counts the time around the incident's edges minute by minute, and finds it again. */
export async function measureEdges(
  inspected: InspectedSlo,
  { incident, rule, boundaries, counter }: IncidentChoice,
  context: Context,
): Promise<Incident | undefined> {
  if (incident === undefined || rule?.kind === 'immediate') return incident;
  const { slo } = inspected;
  const edges = [incident.start, incident.ongoing ? [] : incident.end];
  const closeUps = await Promise.all(
    edges.flat().map(async (edge) => {
      const fine = closeUpBoundaries(slo, boundaries, edge);
      // The charge for an outage needs the whole period's traffic, which a close-up lacks.
      const isWanted = fine.length > 0 && counter.charged(spanOf(fine)) === 0;
      const closer = isWanted ? await measurePart(inspected, fine, context) : undefined;
      return closer ? countIntervals(fine, closer) : [];
    }),
  );
  const intervals = closeUps.reduce(spliced, countIntervals(boundaries, counter));
  return refined(incident, intervals, { target: slo.target, unit: counter.unit });
}

function spliced(intervals: Interval[], fine: Interval[]): Interval[] {
  const span = spanOf(fine.flatMap(({ start, end }) => [start, end]));
  const kept = intervals.filter((interval) => overlap(interval, span) === 0);
  return [...kept, ...fine].sort((a, b) => a.start - b.start);
}
