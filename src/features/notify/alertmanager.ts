/** Alertmanager itself remembers which alerts are active, so no state is kept for it. */
import * as z from 'zod';
import type { ReceiverKind } from '../../core/config/config';
import { groupBy, uniqueBy } from '../../core/model/collections';
import {
  describeLabels,
  exportedName,
  hasLabels,
  type Labels,
  labelsKey,
  labelValue,
  omitLabels,
  withoutEmptyLabels,
} from '../../core/model/labels';
import {
  type AlertDetails,
  annotationsOf,
  NO_DATA_CONDITION,
  routingLabels,
} from '../../core/model/paging';
import { loudestOf } from '../../core/model/result';
import type { Severity } from '../../core/model/slo';
import { printable } from '../../core/model/text';
import { formatInstant, MINUTE, secondsOf } from '../../core/model/time';
import { caveatSuffix, recoverySuffix, resultName } from '../../ui/results';
import type { PeriodResult } from '../report/types';
import type { Delivery, Endpoint } from './http';
import { resultsOf, type RoutedResult, type Subject } from './routing';

const DATASOURCE_DOWN = 'SloDatasourceDown';

/** Our own alerts, and what each says of its SLO. */
const HEADLINES = {
  SloBudgetBurn: 'is burning its budget',
  SloImmediate: 'had an incident',
  SloServiceDown: 'is down',
  SloBudgetExhausted: 'has overspent its budget',
  SloBudgetLow: 'is low on budget',
  SloUnknown: 'could not be checked',
  SloObjectiveMissed: 'missed its objective',
  SloReportUnknown: 'could not be judged',
};

interface Problem extends AlertDetails {
  readonly kind: keyof typeof HEADLINES;
  readonly description: string;
  /** By default, a warning with its kind's headline. */
  readonly severity?: Severity;
  readonly headline?: string;
  readonly condition?: string;
  /** Its `for` has not passed. It is not raised, but if it is active already it stays so. */
  readonly pending?: boolean;
}

/** What a run knows of one result. */
export interface Standing {
  readonly result: Subject;
  readonly problems: readonly Problem[];
  readonly isUnknown: boolean;
}

export function checkStanding(entry: RoutedResult): Standing {
  const { result, firing, isDown, dataProblem, budgetStatus } = entry;
  const description = result.reason + recoverySuffix(result);
  const problems = firing.map((alert): Problem => {
    const kind = alert.condition === undefined ? 'SloBudgetBurn' : 'SloImmediate';
    return { ...alert, kind, description };
  });
  const loudest = isDown && loudestOf(firing.filter(({ kind }) => kind !== 'immediate'));
  if (loudest) {
    // It goes where that rule's alert goes, but keeps its own words.
    const labels = { ...result.alertLabels, ...loudest.labels };
    problems.push({ kind: 'SloServiceDown', severity: loudest.severity, labels, description });
  }
  if (budgetStatus === 'exhausted') problems.push({ kind: 'SloBudgetExhausted', description });
  if (budgetStatus === 'warning') problems.push({ kind: 'SloBudgetLow', description });
  if (dataProblem !== undefined) {
    // A failed query is no sign that the metrics are gone, and must not page as if it were.
    const absence = result.status === 'error' ? undefined : result.noDataAlert;
    const own = absence && { ...absence, headline: 'has no data', condition: NO_DATA_CONDITION };
    problems.push({ kind: 'SloUnknown', description: dataProblem, ...own });
  }
  return { result, problems, isUnknown: dataProblem !== undefined };
}

export function reportStanding(result: Subject<PeriodResult>): Standing {
  const { verdict, period, reason: description } = result;
  const kind = verdict === 'missed' ? 'SloObjectiveMissed' : 'SloReportUnknown';
  const problem: Problem = { kind, headline: `${HEADLINES[kind]} (${period.title})`, description };
  const isUnknown = verdict === 'error' || verdict === 'no_data';
  return { result, problems: verdict === 'met' ? [] : [problem], isUnknown };
}

const fields = z.record(z.string(), z.string());
const alertSchema = z.object({
  labels: fields,
  annotations: fields.default({}),
  startsAt: z.string().transform((text) => Math.floor(secondsOf(text))),
});

/** The labels are its identity, so every figure that moves goes in an annotation. */
type Alert = z.output<typeof alertSchema>;

function alertOf(result: Subject, problem: Problem, own: Labels): Omit<Alert, 'startsAt'> {
  const { kind, headline = HEADLINES[kind], alertName = kind, condition = '' } = problem;
  // The spec's own severity, summary and description are written for its rules alone.
  const isRule = kind === 'SloBudgetBurn' || kind === 'SloImmediate';
  const { severity: shared, ...alertLabels } = result.alertLabels ?? {};
  const usual = (isRule && shared) || (problem.severity ?? 'warning');
  const { severity = usual, ...routing } = problem.labels ?? {};
  const alertname = result.standsFor ? DATASOURCE_DOWN : alertName;
  const labels = {
    ...withExportedNames({ ...routingLabels({ ...result, alertLabels }), ...routing }),
    ...own,
    ...withExportedNames(result.group),
    ...{ alertname, severity, slo: result.id, condition },
  };
  const description = printable(problem.description + caveatSuffix(result));
  const ours = { summary: printable(`${resultName(result)} ${headline}`), description };
  const written = annotationsOf(result, problem.annotations);
  const theirs = isRule ? written : omitLabels(written, Object.keys(ours));
  return {
    // Alertmanager drops empty labels, and the alert must be known again when it is read back.
    labels: withoutEmptyLabels(labels),
    annotations: {
      ...ours,
      ...(theirs.description !== undefined && { reason: description }),
      ...withExportedNames(theirs, []),
    },
  };
}

const RESERVED_LABELS = ['alertname', 'severity', 'slo', 'condition'];

function withExportedNames(labels: Labels, taken = RESERVED_LABELS): Labels {
  return Object.fromEntries(
    Object.entries(labels).map(([name, value]) => [exportedName(name, taken), value]),
  );
}

type Alertmanager = Extract<ReceiverKind, { type: 'alertmanager' }> & { name: string };

const PATH = '/api/v2/alerts';
/** An end that is still ahead by Alertmanager's clock would not resolve anything. */
const CLOCK_SKEW = MINUTE;

/** Renews what fires or could not be checked, and resolves what is known to be over. */
export function toAlertmanager(
  to: Alertmanager,
  standings: readonly Standing[],
  { command, evaluatedAt, now }: { command: string; evaluatedAt: string; now: number },
): Delivery {
  const at = secondsOf(evaluatedAt);
  const own = describeLabels(Object.fromEntries(Object.entries(to.labels).sort()));
  // It marks the alerts that this sender may resolve.
  const sender = `slo ${command} (receiver ${to.name}${own && `, ${own}`})`;
  const raised = standings.flatMap(({ result, problems }) =>
    problems.map((one) => ({ ...alertOf(result, one, to.labels), pending: !!one.pending })),
  );
  // Rules with the same name and labels are one alert, which lasts while one window hands over to
  // the next.
  const dueFirst = raised.sort((a, b) => Number(a.pending) - Number(b.pending));
  const stateOf = readStates(standings);
  const posted = ({ labels, annotations, startsAt }: Alert, end: number): unknown => ({
    labels,
    annotations: { ...annotations, sent_by: sender },
    generatorURL: annotations.slo_url,
    startsAt: formatInstant(Math.min(startsAt, end)),
    endsAt: formatInstant(end),
  });

  return async (endpoint) => {
    const earlier = await fetchActiveAlerts(endpoint, sender).catch((error: Error) => error);
    const active = earlier instanceof Error ? [] : earlier;
    const starts = new Map(active.map(({ labels, startsAt }) => [labelsKey(labels), startsAt]));
    const firing = uniqueBy(dueFirst, ({ labels }) => labelsKey(labels))
      .filter(({ labels, pending }) => !pending || starts.has(labelsKey(labels)))
      .map((alert) => ({ ...alert, startsAt: starts.get(labelsKey(alert.labels)) ?? at }));
    const keys = new Set(firing.map(({ labels }) => labelsKey(labels)));
    const quiet = active.filter(({ labels }) => !keys.has(labelsKey(labels)));
    const held = quiet.filter((alert) => stateOf(alert) === 'unknown');
    // An evaluation of a past instant must not resolve an alert that began after it.
    const over = quiet.filter((alert) => stateOf(alert) === 'over' && alert.startsAt <= at);
    const alerts = [
      ...[...firing, ...held].map((alert) => posted(alert, now + to.expireAfter)),
      ...over.map((alert) => posted(alert, now - CLOCK_SKEW)),
    ];
    // A page goes out even when the earlier alerts could not be read.
    if (alerts.length > 0) await endpoint({ method: 'POST', path: PATH, body: alerts });
    if (earlier instanceof Error) throw earlier;
    const kept = held.length > 0 ? `, ${held.length} kept for lack of data` : '';
    return `${firing.length} firing, ${over.length} resolved${kept}`;
  };
}

/** An earlier alert that is not firing is `over`, `unknown` for lack of data, or for an SLO that this run left out. */
function readStates(all: readonly Standing[]): (alert: Alert) => 'over' | 'unknown' | 'left_out' {
  const bySlo = groupBy(
    all.flatMap(({ result, isUnknown }) => resultsOf(result).map((one) => ({ ...one, isUnknown }))),
    ({ id }) => id,
  );
  return ({ labels, annotations: { slos = '' } }) => {
    // A server's alert that does not fire is over if one of its SLOs was checked.
    const isServers = labels.alertname === DATASOURCE_DOWN;
    const ids = isServers ? slos.split(', ') : [labelValue(labels, 'slo')];
    const results = ids.flatMap((id) => bySlo.get(id) ?? []);
    if (results.length === 0) return 'left_out';
    // When a whole SLO failed, its one result has no group, and every alert matches.
    const isUnknown = results.some(
      (one) => one.isUnknown && hasLabels(labels, withExportedNames(one.group)),
    );
    return isUnknown && !isServers ? 'unknown' : 'over';
  };
}

async function fetchActiveAlerts(endpoint: Endpoint, sender: string): Promise<Alert[]> {
  const path = `${PATH}?filter=${encodeURIComponent('slo=~".+"')}`;
  const reply = await endpoint({ method: 'GET', path });
  try {
    const alerts = z.array(alertSchema).parse(JSON.parse(reply));
    return alerts.filter(({ annotations }) => annotations.sent_by === sender);
  } catch {
    throw new Error("It did not list its alerts. Check that the URL is an Alertmanager's.");
  }
}
