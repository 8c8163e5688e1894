import { allowedBad, burnRate } from '../../engine/budget';
import { historyOf, outlookOf, summaryOf } from '../../engine/incident/history';
import type { Incident } from '../../engine/incident/incidents';
import { verdictOn } from '../../engine/incident/verdict';
import {
  comparisonWindow,
  defaultView,
  searchSpan,
  type View,
  viewSince,
} from '../../engine/incident/view';
import type { Inspection } from '../../model/inspection';
import { periodSpan } from '../../model/period';
import type { Slo } from '../../model/slo';
import { floorTo, formatInstant, HOUR, MINUTE, overlap, type Span } from '../../model/time';
import { gridBoundaries } from '../../model/timeline';
import type { Context } from '../context';
import { compare } from './compare';
import { findCulprits } from './culprits';
import { linksFor } from './links';
import type { Condition } from './narrow';
import { pinpoint, type Suspects, suspectsIn } from './onset';
import { type Subject, survey } from './survey';

export interface InspectRequest {
  /** Where the charts begin. By default, six hours back or before the onset. */
  readonly since?: number;
  readonly by?: readonly string[];
  readonly where?: readonly Condition[];
}

type Details = Omit<Inspection, 'schemaVersion' | 'evaluatedAt' | 'verdict' | 'where' | 'results'>;

const NO_DETAILS: Details = {
  onset: null,
  incident: null,
  outlook: null,
  contributors: [],
  search: null,
  comparison: null,
  otherIncidents: [],
  links: [],
  notes: [],
  history: [],
};

const MOST_OTHERS = 3;
const NOTABLE_COST = 0.02;

/** When an incident began, where it is, how bad it is and how long the budget will last. */
export async function inspect(
  slo: Slo,
  context: Context,
  request: InspectRequest = {},
): Promise<Inspection> {
  const { at } = context;
  const { since, where = [] } = request;
  const view = since === undefined ? defaultView(slo, at) : viewSince(slo, since, at);
  const first = await survey(slo, where, view, context);
  const details =
    first.subject === undefined
      ? { ...NO_DETAILS, notes: first.notes }
      : await investigate(first.subject, view, request, context);
  const head = { schemaVersion: 1, evaluatedAt: formatInstant(at) } as const;
  const facts = { ...head, where, ...details, results: first.results };
  return { ...head, verdict: verdictOn(facts), ...facts };
}

async function investigate(
  subject: Subject,
  view: View,
  { since, by = [], where = [] }: InspectRequest,
  context: Context,
): Promise<Details> {
  const { slo } = subject;
  const suspects = suspectsIn(subject, view);
  const incident = await pinpoint(subject, suspects, context);
  const shown = since === undefined ? defaultView(slo, view.end, incident) : view;
  const span = searchSpan(slo, incident ?? view);
  // A healthy service has no culprit, even where its few errors have a favourite place.
  const isBurning = incident !== undefined && (burnRate(incident, slo.target) ?? 0) > 1;
  const [charted, culprits, { comparison, histogram, notes }] = await Promise.all([
    shown.start < view.start ? survey(slo, where, shown, context) : { subject },
    isBurning || by.length > 0 ? findCulprits(subject, { span, by, context }) : undefined,
    compare(subject, withinData(comparisonWindow(slo, view.end, incident), subject, view), context),
  ]);
  const contributors = culprits && isBurning ? culprits.contributors : [];
  const { url } = context.sourceOf(slo).prometheus;
  const chart = charted.subject ? shown : view;
  return {
    ...incidentDetails(subject, suspects, incident, view.end),
    contributors,
    search: culprits
      ? { ...instantsOf(span), labels: culprits.labels, breakdown: culprits.breakdown }
      : null,
    comparison,
    links: linksFor(subject, chart, url, { culprit: contributors[0], histogram }),
    notes: [...(culprits?.notes ?? []), ...notes],
    history: historyOf(slo, gridBoundaries(chart, chart.step), charted.subject ?? subject),
  };
}

/** On a server that has just begun to scrape, a longer window would have no rate. */
function withinData(window: number, { part }: Subject, view: View): number {
  const coveredSeconds = floorTo(part.time(view).coveredSeconds, MINUTE);
  return part.unit === 'events' && window <= HOUR && coveredSeconds > 0
    ? Math.min(window, coveredSeconds)
    : window;
}

function incidentDetails(
  { slo, whole, part }: Subject,
  suspects: Suspects,
  incident: Incident | undefined,
  at: number,
): Pick<Details, 'onset' | 'incident' | 'outlook' | 'otherIncidents'> {
  const period = periodSpan(slo.period, at);
  const { target } = slo;
  const yardstick = { target, unit: part.unit, budget: allowedBad(whole.count(period), target) };
  const others = suspects.incidents
    .filter((one) => one !== suspects.incident && overlap(one, period) > 0)
    .filter(({ bad }) => bad >= yardstick.budget * NOTABLE_COST)
    .sort((a, b) => b.bad - a.bad);
  return {
    onset: incident?.onset == null ? null : formatInstant(incident.onset),
    incident: incident ? summaryOf(incident, yardstick) : null,
    outlook: incident?.ongoing
      ? outlookOf(slo, incident, suspects.boundaries, { part, whole })
      : null,
    otherIncidents: others.slice(0, MOST_OTHERS).map((one) => summaryOf(one, yardstick)),
  };
}

function instantsOf({ start, end }: Span): { start: string; end: string } {
  return { start: formatInstant(start), end: formatInstant(end) };
}
