/** A period's worst incidents: found hour by hour, then timed to the minute as `inspect` does. */
import { burnRate, costOf, periodBudget } from '../../core/engine/budget';
import { countIntervals } from '../../core/engine/counts';
import {
  type Incident,
  type IncidentScan,
  notableIncidents,
  scanIncidents,
  summaryOf,
} from '../../core/engine/incidents';
import type { WindowCounter } from '../../core/engine/window-counter';
import { labelsKey } from '../../core/model/labels';
import type { Slo } from '../../core/model/slo';
import { formatInstant, HOUR, overlap, type Span } from '../../core/model/time';
import { gridBoundaries } from '../../core/model/timeline';
import { type Inquiry, measureEdges } from '../inspect';
import { type Price, priced } from './own-budget';
import type { ReportedIncident } from './types';

const MOST_INCIDENTS = 5;
/** Timing an incident takes some twenty queries, and a report may have thousands of groups. */
const MOST_TIMED = { forOneSlo: 15, forAll: 300 };
/** The usual rules page for an hour that burns this fast. */
const PAGING_BURN = 14.4;

/** Incidents that were timed to the minute, by group and by the hour in which they were found. */
export type TimedIncidents = ReadonlyMap<string, Incident>;

function keyOf({ group }: WindowCounter, { start }: Incident): string {
  return `${labelsKey(group)} ${start}`;
}

/** One failed run of a rare job is no change in the error ratio, but may cost enough to be listed. */
function scanHours(slo: Slo, counter: WindowCounter, period: Span): IncidentScan {
  const scan = scanIncidents(slo.target, counter, gridBoundaries(period, HOUR));
  const badHours = countIntervals(scan.boundaries, counter)
    .filter((hour) => (burnRate(hour, slo.target) ?? 0) >= PAGING_BURN)
    .filter((hour) => !scan.incidents.some((incident) => overlap(incident, hour) > 0))
    .map((hour) => ({ ...hour, onset: hour.start, ongoing: false }));
  const budget = periodBudget(slo, counter, period);
  const notable = notableIncidents([...scan.incidents, ...badHours], budget);
  return { ...scan, incidents: notable.slice(0, MOST_INCIDENTS) };
}

/** How many of its worst incidents each SLO may have timed, in a report of so many. */
export function timedForEach(slos: number): number {
  return Math.min(MOST_TIMED.forOneSlo, Math.ceil(MOST_TIMED.forAll / slos));
}

/** Leaves out those that the server has no samples of, such as incidents known only from the ledger. */
export async function timeIncidents(
  slo: Slo,
  counters: readonly WindowCounter[],
  period: Span,
  context: Inquiry,
  most: number,
): Promise<TimedIncidents> {
  const worst = counters
    .map((counter) => scanHours(slo, counter, period))
    .flatMap((scan) => scan.incidents.map((incident) => ({ ...scan, incident })))
    .sort((a, b) => b.incident.bad - a.incident.bad)
    .slice(0, most);
  const timed = new Map<string, Incident>();
  for (const choice of worst) {
    const incident = await measureEdges({ slo, conditions: [] }, choice, context);
    if (incident?.isExact) timed.set(keyOf(choice.counter, choice.incident), incident);
  }
  return timed;
}

export function worstIncidents(
  slo: Slo,
  counter: WindowCounter,
  period: Span,
  { price, timed }: { readonly price?: Price; readonly timed?: TimedIncidents } = {},
): ReportedIncident[] {
  const budget = periodBudget(slo, counter, period);
  const listed = scanHours(slo, counter, period).incidents.map((hourly) => {
    const exact = timed?.get(keyOf(counter, hourly));
    const incident = exact ?? { ...hourly, onset: null };
    return {
      ...summaryOf(incident, budget),
      ...(price && { cost: priced(incident.bad, price(hourly)) }),
      end: formatInstant(incident.end),
      exact: exact !== undefined,
      ongoing: incident.ongoing && period.end - incident.end < HOUR,
      spent: costOf(incident.bad, budget) ?? 0,
    };
  });
  return listed.sort((a, b) => b.spent - a.spent);
}
