import { groupBy, uniqueBy } from '../../../core/model/collections';
import {
  exportedName,
  hasLabels,
  type Labels,
  labelsKey,
  labelValue,
  omitLabels,
} from '../../../core/model/labels';
import {
  type AlertDetails,
  annotationsOf,
  NO_DATA_CONDITION,
  routingLabels,
} from '../../../core/model/paging';
import { isBudgetBelow, loudestOf, missedWarnBudget } from '../../../core/model/result';
import type { Severity } from '../../../core/model/slo';
import { printable } from '../../../core/model/text';
import { secondsOf } from '../../../core/model/time';
import { caveatSuffix, recoverySuffix, resultName } from '../../../ui/results';
import type { PeriodReport } from '../../report/types';
import type { RoutedResult } from '../routing';
import { resultsOf, type Subject, subjectsOf } from '../servers';
import type { Alert, AlertUpdate } from './sync';

const DATASOURCE_DOWN = 'SloDatasourceDown';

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
  readonly result: Subject;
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
  const judged = subjectsOf(results).map((result) => {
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
    const like = {
      severity: loudest.severity,
      labels: { ...result.alertLabels, ...loudest.labels },
    };
    problems.push({ ...like, alertName: 'SloServiceDown', headline: 'is down', description });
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
  const alerts = judged.flatMap(({ result, problems }) =>
    problems.map((problem) => alertOf(result, problem, own)),
  );
  const dueFirst = alerts.toSorted((a, b) => Number(a.pending) - Number(b.pending));
  const bySlo = groupBy(
    judged.flatMap(({ result, isUnknown }) =>
      resultsOf(result).map((one) => ({ ...one, isUnknown })),
    ),
    ({ id }) => id,
  );
  return {
    at: secondsOf(evaluatedAt),
    firing: uniqueBy(dueFirst, ({ labels }) => labelsKey(labels)),
    stateOf({ labels, annotations: { slos = '' } }): ReturnType<AlertUpdate['stateOf']> {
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
    },
  };
}

function alertOf(result: Subject, problem: Problem, own: Labels): Alert {
  const { headline, condition = '', pending = false, isRule } = problem;
  const alertname = result.standsFor ? DATASOURCE_DOWN : problem.alertName;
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
    // Alertmanager drops empty labels, and the alert must be known again when it is read back.
    labels: Object.fromEntries(Object.entries(labels).filter(([, value]) => value !== '')),
    annotations: {
      ...ours,
      ...(theirs.description !== undefined && { reason: description }),
      ...withExportedNames(theirs, []),
    },
    pending,
  };
}

const RESERVED_LABELS = ['alertname', 'severity', 'slo', 'condition'];

function withExportedNames(labels: Labels, taken = RESERVED_LABELS): Labels {
  return Object.fromEntries(
    Object.entries(labels).map(([name, value]) => [exportedName(name, taken), value]),
  );
}
