import {
  budgetLeft,
  burnRate,
  hoursToExhaustion,
  periodBudget,
  shownCounts,
} from '../../core/engine/budget';
import { badShare, countIntervals, logLikelihoodRatio } from '../../core/engine/counts';
import { type Incident, notableIncidents, summaryOf } from '../../core/engine/incidents';
import { formatDuration } from '../../core/model/duration';
import { periodLength, periodSpan } from '../../core/model/period';
import type { Slo } from '../../core/model/slo';
import { floorTo, formatInstant, HOUR, lastSpan, MINUTE, overlap } from '../../core/model/time';
import { chartBoundaries, intervalsOf, spanOf } from '../../core/model/timeline';
import type { Context } from '../../core/project/context';
import { parseSince } from '../../core/project/times';
import type { Workspace } from '../../core/project/workspace';
import { fetchChanges } from './changes';
import { fetchComparison } from './comparison';
import { searchContributors } from './contributors';
import { inquiryIn, type InspectedSlo, measureInspected, recountedOver } from './inspected';
import { linksFor } from './links';
import { chooseIncident, measureEdges } from './onset';
import {
  comparisonWindow,
  defaultView,
  latestWindows,
  searchSpan,
  type View,
  viewSince,
} from './spans';
import type { HistoryPoint, Inspection, InspectOptions, Latest, Outlook } from './types';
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
  const { slo, whole, part } = inspected;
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
  const locate = async (): ReturnType<typeof searchContributors> => {
    const isCounted = [span.start, span.end].every((edge) => choice.boundaries.includes(edge));
    const counted = isCounted ? inspected : await recountedOver(span, inspected, inquiry);
    return searchContributors(counted, { span, by, context });
  };
  const [again, search, changes, { comparison, histogram }] = await Promise.all([
    wanted.start === view.start ? undefined : measureInspected(slo, where, wanted, context),
    isLocatable || by.length > 0 ? locate() : undefined,
    incident ? fetchChanges(inspected, incident, inquiry) : null,
    fetchComparison(inspected, window, inquiry),
  ]);
  const [failure] = again && !again.inspected ? (again.notes ?? again.results[0].notes) : [];
  if (failure) inquiry.failed('chart the time before the onset', failure);
  const chart = again?.inspected ? wanted : view;
  const contributors = search && isLocatable ? search.contributors : [];
  const searched = { start: formatInstant(span.start), end: formatInstant(span.end) };
  const period = periodSpan(slo.period, view.end);
  const budget = periodBudget(slo, whole, period);
  const others = choice.incidents.filter((one) => one !== choice.incident && overlap(one, period));
  const { url } = context.sourceOf(slo).prometheus;
  return {
    onset: incident?.onset == null ? null : formatInstant(incident.onset),
    incident: incident ? { ...summaryOf(incident, budget), exact: incident.isExact } : null,
    outlook: incident?.ongoing ? outlookOf(inspected, incident, choice.boundaries) : null,
    latest: latestOf(inspected, view.end, incident),
    otherIncidents: notableIncidents(others, budget)
      .slice(0, MOST_OTHERS)
      .map((one) => summaryOf(one, budget)),
    changes,
    contributors,
    search: search ? { ...searched, labels: search.labels, breakdown: search.breakdown } : null,
    comparison,
    links: linksFor(inspected, chart, url, contributors[0], histogram),
    notes: [...(search?.notes ?? []), ...inquiry.notes()],
    history: historyOf(again?.inspected ?? inspected, chart),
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

/** The burn rate of `part` in each interval, and the budget that `whole` had left at its end. */
function historyOf({ slo, part, whole }: InspectedSlo, view: View): HistoryPoint[] {
  return countIntervals(chartBoundaries(view, view.step), part).map((interval) => {
    const { seconds, coveredSeconds } = part.time(interval);
    const isGap = seconds > 0 && coveredSeconds === 0 && interval.total === 0;
    return {
      start: formatInstant(interval.start),
      end: formatInstant(interval.end),
      isGap,
      ...(isGap ? { total: null, bad: null } : shownCounts(interval, part.unit)),
      charged: part.charged(interval),
      burnRate: burnRate(interval, slo.target),
      remaining: budgetLeft(slo, whole, interval.end).remaining,
    };
  });
}

/** With fewer bad events than this in an incident's last hour, its overall burn rate is used. */
const ENOUGH_FOR_A_RATE = 10;

/** How fast the incident's last hour burned, or all of it when it is younger. */
function outlookOf(
  { slo, part, whole }: InspectedSlo,
  incident: Incident,
  boundaries: readonly number[],
): Outlook {
  const { end: at } = spanOf(boundaries);
  const from = Math.max(incident.onset ?? incident.start, incident.end - HOUR);
  const lately = { start: boundaries.find((time) => time >= from) ?? at, end: at };
  const recent = part.count(lately);
  const burn = burnRate(recent.bad >= ENOUGH_FOR_A_RATE ? recent : incident, slo.target) ?? 0;
  // The budget is the whole SLO's, whichever part of it is looked at.
  const drain = part === whole ? burn : burnRate(whole.count(lately), slo.target);
  const { remaining } = budgetLeft(slo, whole, at);
  const hours = hoursToExhaustion(remaining, drain, periodLength(slo.period, at));
  return { burnRate: burn, hoursToExhaustion: hours };
}

/** An incident that ended longer ago than this is history, not a recovery. */
const RECOVERY_TIME = 30 * MINUTE;
/** Chance gains this log-likelihood less than once in a hundred looks. */
const BEYOND_CHANCE = 5;

/** What is happening now, to tell whether a fix has worked. An hour's mean lags far behind that. */
function latestOf({ slo, part }: InspectedSlo, at: number, incident?: Incident): Latest | null {
  const window = latestWindows(slo).find((one) => part.count(lastSpan(one, at)).total > 0);
  if (window === undefined) return null;
  const now = part.count(lastSpan(window, at));
  const recovering =
    incident !== undefined &&
    at - incident.end < RECOVERY_TIME &&
    badShare(now) <= badShare(incident) / 2 &&
    logLikelihoodRatio(now, incident) >= BEYOND_CHANCE;
  return {
    window: formatDuration(window),
    ...shownCounts(now, part.unit),
    charged: part.charged(lastSpan(window, at)),
    burnRate: burnRate(now, slo.target) ?? 0,
    recovering,
  };
}
