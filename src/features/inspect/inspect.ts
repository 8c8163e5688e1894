import { burnRate, periodBudget } from '../../core/engine/budget';
import { type Incident, notableIncidents, summaryOf } from '../../core/engine/incidents';
import { periodSpan } from '../../core/model/period';
import type { Slo } from '../../core/model/slo';
import { floorTo, formatInstant, HOUR, MINUTE, overlap } from '../../core/model/time';
import { chartBoundaries, intervalsOf } from '../../core/model/timeline';
import type { Context } from '../../core/project/context';
import { parseSince } from '../../core/project/times';
import type { Workspace } from '../../core/project/workspace';
import { fetchChanges } from './changes';
import { fetchComparison } from './comparison';
import { searchContributors } from './contributors';
import { inquiryIn } from './inquiry';
import { type InspectedSlo, measureInspected } from './inspected';
import { linksFor } from './links';
import { chooseIncident, type IncidentChoice, measureEdges } from './onset';
import {
  comparisonWindow,
  defaultView,
  historyOf,
  latestOf,
  outlookOf,
  searchSpan,
  type View,
  viewSince,
} from './spans';
import type { Inspection, InspectOptions } from './types';
import { describeInspection } from './view/verdict';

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
  return workspace.evaluate([slo], options, async (context) => {
    const { where = [] } = options;
    const since = parseSince(options.since, context);
    const view =
      since === undefined ? defaultView(slo, context.at) : viewSince(slo, since, context.at);
    const { results, inspected, notes = [] } = await measureInspected(slo, where, view, context);
    const details = inspected
      ? await investigate(inspected, view, options, context)
      : { ...NO_DETAILS, notes };
    const head = { schemaVersion: 1, evaluatedAt: formatInstant(context.at) } as const;
    const facts = { ...head, where, ...details, results };
    return { ...head, verdict: describeInspection(facts), ...facts };
  });
}

async function investigate(
  inspected: InspectedSlo,
  view: View,
  { since, by = [], where = [] }: InspectOptions,
  context: Context,
): Promise<Details> {
  const { slo, part } = inspected;
  const inquiry = inquiryIn(context);
  const choice = chooseIncident(inspected, view);
  const incident = await measureEdges(inspected, choice, inquiry);
  const firstData = intervalsOf(choice.boundaries).find((one) => part.time(one).coveredSeconds > 0);
  // Only now is it known how far back the charts must reach to show the onset.
  const wanted =
    since === undefined ? defaultView(slo, view.end, incident, firstData?.start) : view;
  const span = searchSpan(slo, incident ?? view);
  // The few errors of a healthy service are not worth locating, and an outage's charge has no labels.
  const isLocatable =
    incident !== undefined &&
    (burnRate(incident, slo.target) ?? 0) > 1 &&
    part.charged(incident) < incident.bad / 2;
  const window = withinData(comparisonWindow(slo, view.end, incident), inspected, view);
  const [again, search, changes, { comparison, histogram }] = await Promise.all([
    wanted.start === view.start ? undefined : measureInspected(slo, where, wanted, context),
    isLocatable || by.length > 0 ? searchContributors(inspected, { span, by, context }) : undefined,
    incident ? fetchChanges(inspected, incident, inquiry) : null,
    fetchComparison(inspected, window, inquiry),
  ]);
  const [failure] = again && !again.inspected ? (again.notes ?? again.results[0].notes) : [];
  if (failure) inquiry.failed('chart the time before the onset', failure);
  const chart = again?.inspected ? wanted : view;
  const contributors = search && isLocatable ? search.contributors : [];
  const searched = { start: formatInstant(span.start), end: formatInstant(span.end) };
  return {
    ...incidentDetails(inspected, choice, incident, view.end),
    changes,
    contributors,
    search: search ? { ...searched, labels: search.labels, breakdown: search.breakdown } : null,
    comparison,
    links: linksFor(
      inspected,
      chart,
      context.sourceOf(slo).prometheus.url,
      contributors[0],
      histogram,
    ),
    notes: [...(search?.notes ?? []), ...inquiry.notes()],
    history: historyOf(slo, chartBoundaries(chart, chart.step), again?.inspected ?? inspected),
  };
}

/**
 * A server that has just begun to scrape has less data than the window, which is cut to fit it.
 * Coverage is known to five minutes, so the first five may be nearly empty and are left out.
 */
function withinData(window: number, { part }: InspectedSlo, view: View): number {
  const covered = floorTo(part.time(view).coveredSeconds, MINUTE);
  if (part.unit !== 'events' || window > HOUR || covered === 0) return window;
  return Math.min(window, Math.max(5 * MINUTE, covered - 5 * MINUTE));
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
