/** A period's worst incidents: found hour by hour, then timed to the minute as `inspect` does. */
import { burnRate, periodBudget } from '../../core/engine/budget';
import { countIntervals } from '../../core/engine/counts';
import {
  type Incident,
  type IncidentScan,
  notableIncidents,
  scanIncidents,
  summaryOf,
} from '../../core/engine/incidents';
import { type Counters, countersIn } from '../../core/engine/read';
import type { Slo } from '../../core/model/slo';
import { formatInstant, HOUR, overlap } from '../../core/model/time';
import { gridBoundaries } from '../../core/model/timeline';
import { type Inquiry, measureEdges, type TimedIncident } from '../inspect';
import type { CostsOf } from './own-budget';
import type { ReportedSlo } from './period';
import type { ReportedIncident } from './types';

const MOST_INCIDENTS = 5;
/** Timing an incident takes some twenty queries, and a report may have thousands of groups. */
const MOST_TIMED = { forOneSlo: 15, forAll: 300 };
/** The usual rules page for an hour that burns this fast. */
const PAGING_BURN = 14.4;

/** An incident of one group as the hours show it and, once it is timed, as it was. */
export interface FoundIncident extends IncidentScan {
  readonly incident: Incident;
  readonly timed?: TimedIncident;
}

/** One failed run of a rare job is no change in the error ratio, but may cost enough to be listed. */
export function scanHours({ slo, span }: ReportedSlo, found: Counters): FoundIncident[] {
  const hours = gridBoundaries(span, HOUR);
  return countersIn(found).flatMap((counter) => {
    const scan = scanIncidents(slo.target, counter, hours);
    const badHours = countIntervals(scan.boundaries, counter)
      .filter((hour) => (burnRate(hour, slo.target) ?? 0) >= PAGING_BURN)
      .filter((hour) => !scan.incidents.some((incident) => overlap(incident, hour) > 0))
      .map((hour) => ({ ...hour, onset: hour.start, ongoing: false }));
    return notableIncidents([...scan.incidents, ...badHours], periodBudget(slo, counter, span))
      .slice(0, MOST_INCIDENTS)
      .map((incident) => ({ ...scan, incident }));
  });
}

/** Times an SLO's worst, in a report of so many `slos`. One that only the ledger has stays as it is. */
export async function timeIncidents(
  slo: Slo,
  found: readonly FoundIncident[],
  slos: number,
  context: Inquiry,
): Promise<FoundIncident[]> {
  const most = Math.min(MOST_TIMED.forOneSlo, Math.ceil(MOST_TIMED.forAll / slos));
  const all = found.toSorted((a, b) => b.incident.bad - a.incident.bad);
  for (const [i, one] of all.slice(0, most).entries()) {
    all[i] = { ...one, timed: await measureEdges({ slo, conditions: [] }, one, context) };
  }
  return all;
}

/** The incidents of one group, costliest first. */
export function listIncidents(
  { slo, span }: ReportedSlo,
  found: readonly FoundIncident[],
  costsOf: CostsOf,
): ReportedIncident[] {
  const listed = found.map(({ counter, incident: hourly, timed }) => {
    const incident = timed?.isExact ? timed : { ...(timed ?? hourly), onset: null };
    return {
      ...summaryOf(incident, periodBudget(slo, counter, span)),
      end: formatInstant(incident.end),
      exact: timed?.isExact ?? false,
      ongoing: incident.ongoing && span.end - incident.end < HOUR,
      ...costsOf(incident.bad, hourly),
    };
  });
  return listed.sort((a, b) => b.spent - a.spent);
}
