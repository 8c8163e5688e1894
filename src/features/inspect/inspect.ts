import { burnRate, periodBudget } from '../../core/engine/budget';
import { type Incident, notableIncidents, summaryOf } from '../../core/engine/incidents';
import { formatDuration } from '../../core/model/duration';
import { periodSpan } from '../../core/model/period';
import { HIDDEN } from '../../core/model/secrets';
import type { Slo } from '../../core/model/slo';
import {
  ceilTo,
  floorTo,
  formatInstant,
  HOUR,
  MINUTE,
  overlap,
  type Span,
} from '../../core/model/time';
import { chartBoundaries, intervalsOf } from '../../core/model/timeline';
import type { Context } from '../../core/project/context';
import { parseSince } from '../../core/project/times';
import type { Workspace } from '../../core/project/workspace';
import { type Condition, narrowedSlo } from '../../core/promql/narrow';
import { ratioQueries } from '../../core/promql/ratio';
import {
  comparisonWindow,
  defaultView,
  historyOf,
  latestOf,
  outlookOf,
  searchSpan,
  type View,
  viewSince,
} from './analysis/view';
import { fetchChanges } from './changes';
import { fetchComparison } from './compare';
import { searchContributors } from './contributors';
import { type InspectedSlo, measureInspected } from './inspected';
import { type Histogram, quantileQuery } from './latency';
import { chooseIncident, type IncidentChoice, measureEdges } from './onset';
import type { InspectOptions } from './types';
import type { Contributor, Inspection, Link } from './types';
import { describeInspection } from './view/sentences';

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
  latest: null,
  changes: null,
  contributors: [],
  search: null,
  comparison: null,
  otherIncidents: [],
  links: [],
  notes: [],
  history: [],
};

const MOST_OTHERS = 3;

/** When an incident began, where it is, how bad it is and how long the budget will last. */
export function inspect(
  workspace: Workspace,
  slo: Slo,
  options: InspectOptions = {},
): Promise<Inspection> {
  return workspace.evaluate([slo], options, (context) =>
    inspectAt(slo, context, { ...options, since: parseSince(options.since, context) }),
  );
}

async function inspectAt(
  slo: Slo,
  context: Context,
  request: InspectRequest = {},
): Promise<Inspection> {
  const { at } = context;
  const { since, where = [] } = request;
  const view = since === undefined ? defaultView(slo, at) : viewSince(slo, since, at);
  const first = await measureInspected(slo, where, view, context);
  const details =
    first.inspected === undefined
      ? { ...NO_DETAILS, notes: first.notes }
      : await investigate(first.inspected, view, request, context);
  const head = { schemaVersion: 1, evaluatedAt: formatInstant(at) } as const;
  const facts = { ...head, where, ...details, results: first.results };
  return { ...head, verdict: describeInspection(facts), ...facts };
}

async function investigate(
  inspected: InspectedSlo,
  view: View,
  { since, by = [], where = [] }: InspectRequest,
  context: Context,
): Promise<Details> {
  const { slo } = inspected;
  const choice = chooseIncident(inspected, view);
  const incident = await measureEdges(inspected, choice, context);
  const dataStart = intervalsOf(choice.boundaries).find(
    (one) => inspected.part.time(one).coveredSeconds > 0,
  )?.start;
  const shown = since === undefined ? defaultView(slo, view.end, incident, dataStart) : view;
  const span = searchSpan(slo, incident ?? view);
  // The few errors of a healthy service are not worth locating, and an outage's charge has no labels.
  const isLocatable =
    incident !== undefined &&
    (burnRate(incident, slo.target) ?? 0) > 1 &&
    inspected.part.charged(incident) < incident.bad / 2;
  const [charted, search, changes, { comparison, histogram, notes }] = await Promise.all([
    shown.start !== view.start ? measureInspected(slo, where, shown, context) : { inspected },
    isLocatable || by.length > 0 ? searchContributors(inspected, { span, by, context }) : undefined,
    incident ? fetchChanges(inspected, incident, context) : null,
    fetchComparison(
      inspected,
      withinData(comparisonWindow(slo, view.end, incident), inspected, view),
      context,
    ),
  ]);
  const contributors = search && isLocatable ? search.contributors : [];
  const { url } = context.sourceOf(slo).prometheus;
  const chart = charted.inspected ? shown : view;
  return {
    ...incidentDetails(inspected, choice, incident, view.end),
    changes,
    contributors,
    search: search
      ? { ...instantsOf(span), labels: search.labels, breakdown: search.breakdown }
      : null,
    comparison,
    links: linksFor(inspected, chart, url, { contributor: contributors[0], histogram }),
    notes: [...(search?.notes ?? []), ...notes],
    history: historyOf(slo, chartBoundaries(chart, chart.step), charted.inspected ?? inspected),
  };
}

/** A server that has just begun to scrape has less data than the window, which is cut to fit it. */
function withinData(window: number, { part }: InspectedSlo, view: View): number {
  const coveredSeconds = floorTo(part.time(view).coveredSeconds, MINUTE);
  return part.unit === 'events' && window <= HOUR && coveredSeconds > 0
    ? Math.min(window, coveredSeconds)
    : window;
}

function incidentDetails(
  { slo, whole, part }: InspectedSlo,
  choice: IncidentChoice,
  incident: Incident | undefined,
  at: number,
): Pick<Details, 'onset' | 'incident' | 'outlook' | 'latest' | 'otherIncidents'> {
  const period = periodSpan(slo.period, at);
  const budget = periodBudget(slo, whole, period);
  const others = notableIncidents(
    choice.incidents.filter((one) => one !== choice.incident && overlap(one, period) > 0),
    budget,
  );
  return {
    onset: incident?.onset == null ? null : formatInstant(incident.onset),
    incident: incident ? summaryOf(incident, budget) : null,
    outlook: incident?.ongoing
      ? outlookOf(slo, incident, choice.boundaries, { part, whole })
      : null,
    latest: latestOf(slo, part, at, incident),
    otherIncidents: others.slice(0, MOST_OTHERS).map((one) => summaryOf(one, budget)),
  };
}

function instantsOf({ start, end }: Span): { start: string; end: string } {
  return { start: formatInstant(start), end: formatInstant(end) };
}

interface LinkTopics {
  readonly contributor?: Contributor;
  readonly histogram?: Histogram;
}

/** Graphs of the view in the Prometheus UI. Version 3 and Thanos read the same addresses. */
function linksFor(inspected: InspectedSlo, view: View, server: string, topics: LinkTopics): Link[] {
  // A link would give away the part of the server's path that may be a key.
  if (server.includes(HIDDEN)) return [];
  const { contributor, histogram } = topics;
  const slo = narrowedSlo(inspected.slo, inspected.conditions, inspected.part.group);
  const window = Math.max(5 * MINUTE, view.step);
  const queries: [title: string, query: string | undefined][] = [
    ['Error ratio', ratioQueries(slo, window)?.errorRatio],
  ];
  if (contributor && slo.indicator.kind === 'events') {
    const isGroup = Object.hasOwn(inspected.part.group, contributor.label);
    const { indicator } = isGroup ? narrowedSlo(inspected.slo, inspected.conditions) : slo;
    const split = ratioQueries({ indicator, groupBy: [contributor.label] }, window);
    queries.push([`By ${contributor.label}`, split?.errorRatio]);
  }
  if (histogram) queries.push(['p99', quantileQuery(histogram, 0.99, window)]);
  return queries.flatMap(([title, query]) =>
    query === undefined ? [] : { title, query, url: graphUrl(server, query, view) },
  );
}

function graphUrl(server: string, query: string, { start, end }: View): string {
  const parameters = {
    expr: query,
    tab: '0',
    range_input: formatDuration(ceilTo(end - start, MINUTE)),
    end_input: formatInstant(end).replace('T', ' ').replace('Z', ''),
  };
  const pairs = Object.entries(parameters).map(([name, value]) => `g0.${name}=${encoded(value)}`);
  return `${server.replace(/\/$/, '')}/graph?${pairs.join('&')}`;
}

/** Terminals and Markdown take brackets and quotes for the end of an address. */
function encoded(text: string): string {
  const asPercent = (sign: string): string => `%${sign.charCodeAt(0).toString(16).toUpperCase()}`;
  return encodeURIComponent(Buffer.from(text).toString()).replace(/[!'()*]/g, asPercent);
}
