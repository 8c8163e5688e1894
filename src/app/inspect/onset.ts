import {
  causeOf,
  type Findings,
  findingsOf,
  leadingIncident,
  sharpened,
} from '../../engine/incident/cause';
import { slicesBetween } from '../../engine/incident/history';
import type { Incident } from '../../engine/incident/incidents';
import type { Slice } from '../../engine/incident/tally';
import { closeUpBoundaries, scanBoundaries, type View } from '../../engine/incident/view';
import { isFiring } from '../../engine/alerts';
import { allowedBad } from '../../engine/budget';
import { periodSpan } from '../../model/period';
import type { AlertRule } from '../../model/slo';
import { overlap } from '../../model/time';
import { spanOf } from '../../model/timeline';
import type { Context } from '../context';
import { measurePart, type Subject } from './survey';

/** An incident that is over, and cost less of the budget than this, was a blip. */
const LEAST_COST = 0.001;

export interface Suspects extends Findings {
  /** The one that the inspection is about. */
  readonly incident?: Incident;
  /** The firing rule that led to it. */
  readonly rule?: AlertRule;
}

/** The incident behind the quickest rule that fires or, when none does, the one in view. */
export function suspectsIn({ slo, whole, part }: Subject, view: View): Suspects {
  const found = findingsOf(slo.target, part, scanBoundaries(slo, view));
  const budget = allowedBad(whole.count(periodSpan(slo.period, view.end)), slo.target);
  const incidents = found.incidents.filter((one) => one.ongoing || one.bad >= budget * LEAST_COST);
  const findings = { ...found, incidents };
  const [rule] = slo.alerts
    .filter((one) => isFiring(slo, part, one, view.end))
    .sort(
      (a, b) =>
        Number(a.kind === 'immediate') - Number(b.kind === 'immediate') || a.window - b.window,
    );
  const leading = leadingIncident(incidents, view);
  const isFresh = leading?.ongoing && (leading.start >= view.start || rule?.kind === 'immediate');
  if (rule === undefined || isFresh) return { ...findings, incident: leading };
  return { ...findings, incident: causeOf(rule, view.end, findings), rule };
}

/** Counts the time around the incident's edges minute by minute, and finds it again. */
export async function pinpoint(
  subject: Subject,
  { incident, rule, boundaries, counter }: Suspects,
  context: Context,
): Promise<Incident | undefined> {
  if (incident === undefined || rule?.kind === 'immediate') return incident;
  const { slo } = subject;
  const edges = [
    incident.onset === null ? [] : incident.start,
    incident.ongoing ? [] : incident.end,
  ];
  const closeUps = await Promise.all(
    edges.flat().map(async (edge) => {
      const fine = closeUpBoundaries(slo, boundaries, edge);
      const closer = fine.length > 0 ? await measurePart(subject, fine, context) : undefined;
      return closer ? slicesBetween(fine, closer) : [];
    }),
  );
  const slices = closeUps.reduce(spliced, slicesBetween(boundaries, counter));
  return sharpened(incident, slices, { target: slo.target, unit: counter.unit });
}

function spliced(slices: Slice[], fine: Slice[]): Slice[] {
  const span = spanOf(fine.flatMap(({ start, end }) => [start, end]));
  const kept = slices.filter((slice) => overlap(slice, span) === 0);
  return [...kept, ...fine].sort((a, b) => a.start - b.start);
}
