import { groupBy, uniqueBy } from '../../../core/model/collections';
import {
  exportedName,
  type Labels,
  labelsKey,
  labelValue,
  omitLabels,
  pickLabels,
} from '../../../core/model/labels';
import {
  type AlertDetails,
  annotationsOf,
  NO_DATA_CONDITION,
  routingLabels,
} from '../../../core/model/paging';
import {
  isBudgetBelow,
  loudestOf,
  missedWarnBudget,
  type Result,
} from '../../../core/model/result';
import { failedServerOf } from '../../../core/model/server-failure';
import type { Severity } from '../../../core/model/slo';
import { printable } from '../../../core/model/text';
import { secondsOf } from '../../../core/model/time';
import { caveatSuffix, recoverySuffix, resultName } from '../../../ui/results';
import type { PeriodReport, PeriodResult } from '../../report/types';
import { failedServers } from '../changes';
import type { RoutedResult } from '../routing';
import type { Alert, AlertUpdate } from './sync';

const DATASOURCE_DOWN = 'SloDatasourceDown';

type AnyResult = Result | PeriodResult;

interface Problem extends AlertDetails {
  readonly alertName: string;
  readonly severity: Severity;
  readonly headline: string;
  readonly description: string;
  readonly condition?: string;
  readonly pending?: boolean;
  /** The spec's own severity, summary and description are written for its rules alone. */
  readonly isRule?: boolean;
}

interface ResultProblems {
  readonly result: AnyResult;
  readonly problems: readonly Problem[];
  readonly isUnknown: boolean;
}

export function checkAlerts(
  routed: readonly RoutedResult[],
  at: string,
  labels: Labels,
): AlertUpdate {
  const judged = routed.map((entry) => ({
    result: entry.result,
    problems: problemsOf(entry),
    isUnknown: entry.dataProblem !== undefined,
  }));
  return alertUpdateOf(judged, at, labels);
}

export function reportAlerts({ results, evaluatedAt }: PeriodReport, labels: Labels): AlertUpdate {
  const judged = results.map((result) => {
    const { verdict, period, reason: description } = result;
    const [alertName, words] =
      verdict === 'missed'
        ? ['SloObjectiveMissed', 'missed its objective']
        : ['SloReportUnknown', 'could not be judged'];
    const headline = `${words} (${period.title})`;
    const problem = { alertName, severity: 'warning', headline, description } as const;
    const isUnknown = verdict === 'error' || verdict === 'no_data';
    return { result, problems: verdict === 'met' ? [] : [problem], isUnknown };
  });
  return alertUpdateOf(judged, evaluatedAt, labels);
}

/**
 * Rules with the same name and labels are one alert, so that it lasts while one window hands over
 * to the next.
 */
function problemsOf(entry: RoutedResult): Problem[] {
  const { result, firing, isDown, dataProblem, coversWholeSlo } = entry;
  const description = result.reason + recoverySuffix(result);
  const problems: Problem[] = firing.map((alert) => {
    const { severity, condition, pending, labels, annotations } = alert;
    const [name, headline] =
      condition === undefined
        ? ['SloBudgetBurn', 'is burning its budget']
        : ['SloImmediate', 'had an incident'];
    const details = { alertName: alert.alertName ?? name, labels, annotations };
    return { ...details, severity, headline, description, condition, pending, isRule: true };
  });
  const loudest = isDown && loudestOf(firing.filter(({ kind }) => kind !== 'immediate'));
  if (loudest) {
    // It goes where that rule's alert goes, but keeps its own words.
    const [severity, labels] = [loudest.severity, { ...result.alertLabels, ...loudest.labels }];
    problems.push({
      alertName: 'SloServiceDown',
      severity,
      labels,
      headline: 'is down',
      description,
    });
  }
  if (coversWholeSlo && isBudgetBelow(result.budget, 0)) {
    const headline = 'has overspent its budget';
    problems.push({ alertName: 'SloBudgetExhausted', severity: 'warning', headline, description });
  } else if (coversWholeSlo && missedWarnBudget(result) !== undefined) {
    const headline = 'is low on budget';
    problems.push({ alertName: 'SloBudgetLow', severity: 'warning', headline, description });
  }
  if (dataProblem !== undefined) {
    // A failed query is no sign that the metrics are gone, and must not page as if it were.
    const absence = result.status === 'error' ? undefined : result.noDataAlert;
    problems.push({
      ...absence,
      alertName: absence?.alertName ?? 'SloUnknown',
      severity: 'warning',
      headline: absence ? 'has no data' : 'could not be checked',
      description: dataProblem,
      condition: absence && NO_DATA_CONDITION,
    });
  }
  return problems;
}

function alertUpdateOf(
  judged: readonly ResultProblems[],
  evaluatedAt: string,
  own: Labels,
): AlertUpdate {
  const answered = judged.filter(({ result }) => failedServerOf(result) === undefined);
  const answeredIds = new Set(answered.map(({ result }) => result.id));
  const alerts = answered.flatMap(({ result, problems }) =>
    problems.map((problem) => alertOf(result, problem, own)),
  );
  for (const { id, name, reason, slos = [] } of failedServers(judged.map(({ result }) => result))) {
    const labels = {
      ...withoutEmpty(own),
      alertname: DATASOURCE_DOWN,
      severity: 'warning',
      slo: id,
    };
    const [summary, description] = [`${name} cannot be queried`, printable(reason)];
    alerts.push({
      labels,
      annotations: { summary, description, slos: slos.join(', ') },
      pending: false,
    });
  }
  const dueFirst = alerts.toSorted((a, b) => Number(a.pending) - Number(b.pending));
  const unknownGroups = new Map(
    [...groupBy(judged, ({ result }) => result.id)].map(([id, all]) => [id, unknownGroupTest(all)]),
  );
  return {
    at: secondsOf(evaluatedAt),
    firing: uniqueBy(dueFirst, ({ labels }) => labelsKey(labels)),
    stateOf({ labels, annotations: { slos } }): ReturnType<AlertUpdate['stateOf']> {
      if (labels.alertname === DATASOURCE_DOWN && slos !== undefined) {
        return slos.split(', ').some((id) => answeredIds.has(id)) ? 'over' : 'left_out';
      }
      const isUnknown = unknownGroups.get(labelValue(labels, 'slo'));
      return isUnknown === undefined ? 'left_out' : isUnknown(labels) ? 'unknown' : 'over';
    },
  };
}

/**
 * Tests whether an alert of this SLO belongs to a group that could not be checked. When the whole
 * SLO failed, its one result has no group, and every alert matches.
 */
function unknownGroupTest(judged: readonly ResultProblems[]): (labels: Labels) => boolean {
  const groups = judged
    .filter(({ isUnknown }) => isUnknown)
    .map(({ result }) => withExportedNames(result.group));
  const names = Object.keys(groups[0] ?? {});
  const keys = new Set(groups.map(labelsKey));
  return (labels) => keys.has(labelsKey(pickLabels(labels, names)));
}

function alertOf(result: AnyResult, problem: Problem, own: Labels): Alert {
  const { alertName: alertname, headline, condition = '', pending = false, isRule } = problem;
  const { severity: shared, ...alertLabels } = result.alertLabels ?? {};
  const { severity = (isRule && shared) || problem.severity, ...routing } = problem.labels ?? {};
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
    labels: withoutEmpty(labels),
    annotations: {
      ...ours,
      ...(theirs.description !== undefined && { reason: description }),
      ...withExportedNames(theirs, []),
    },
    pending,
  };
}

/** Alertmanager drops empty labels, and an alert must be known again when it is read back. */
function withoutEmpty(labels: Labels): Labels {
  return Object.fromEntries(Object.entries(labels).filter(([, value]) => value !== ''));
}

const RESERVED_LABELS = ['alertname', 'severity', 'slo', 'condition'];

function withExportedNames(labels: Labels, taken = RESERVED_LABELS): Labels {
  return Object.fromEntries(
    Object.entries(labels).map(([name, value]) => [exportedName(name, taken), value]),
  );
}
