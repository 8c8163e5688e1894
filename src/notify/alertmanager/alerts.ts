import { groupBy, uniqueBy } from '../../model/collections';
import { exportedName, type Labels, labelsKey, labelValue, pickLabels } from '../../model/labels';
import type { PeriodReport, PeriodResult } from '../../model/period-report';
import { judgedRemaining, missedWarnBudget, type Result } from '../../model/result';
import type { Severity } from '../../model/slo';
import { printable } from '../../model/text';
import { secondsOf } from '../../model/time';
import { caveatSuffix, resultName } from '../../output/results';
import type { RoutedResult } from '../routing';
import type { Alert, AlertUpdate } from './sync';

type AnyResult = Result | PeriodResult;

interface Problem {
  readonly alertname: string;
  readonly severity: Severity;
  readonly headline: string;
  readonly description: string;
  readonly condition?: string;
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
    const [alertname, words] =
      verdict === 'missed'
        ? ['SloObjectiveMissed', 'missed its objective']
        : ['SloReportUnknown', 'could not be judged'];
    const headline = `${words} (${period.title})`;
    const problem = { alertname, severity: 'warning', headline, description } as const;
    const isUnknown = verdict === 'error' || verdict === 'no_data';
    return { result, problems: verdict === 'met' ? [] : [problem], isUnknown };
  });
  return alertUpdateOf(judged, evaluatedAt, labels);
}

/** Rules of one severity are one alert, so that it lasts while one window hands over to the next. */
function problemsOf({ result, firing, dataProblem, coversWholeSlo }: RoutedResult): Problem[] {
  const description = result.reason;
  const problems: Problem[] = firing.map(({ severity, condition }) =>
    condition === undefined
      ? { alertname: 'SloBudgetBurn', severity, headline: 'is burning its budget', description }
      : {
          alertname: 'SloImmediate',
          severity,
          headline: 'had an incident',
          description,
          condition,
        },
  );
  if (coversWholeSlo && (judgedRemaining(result.budget) ?? 0) < 0) {
    const headline = 'has overspent its budget';
    problems.push({ alertname: 'SloBudgetExhausted', severity: 'warning', headline, description });
  } else if (coversWholeSlo && missedWarnBudget(result) !== undefined) {
    const headline = 'is low on budget';
    problems.push({ alertname: 'SloBudgetLow', severity: 'warning', headline, description });
  }
  if (dataProblem !== undefined) {
    const headline = 'could not be checked';
    problems.push({
      alertname: 'SloUnknown',
      severity: 'warning',
      headline,
      description: dataProblem,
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
  const unknownGroups = new Map(
    [...groupBy(judged, ({ result }) => result.id)].map(([id, all]) => [id, unknownGroupTest(all)]),
  );
  return {
    at: secondsOf(evaluatedAt),
    firing: uniqueBy(alerts, ({ labels }) => labelsKey(labels)),
    stateOf(labels): ReturnType<AlertUpdate['stateOf']> {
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
  const { alertname, severity, headline, description, condition = '' } = problem;
  const labels = {
    ...withExportedNames(result.labels),
    ...own,
    ...withExportedNames(result.group),
    ...{ alertname, severity, slo: result.id, condition },
  };
  return {
    // Alertmanager drops empty labels, and the alert must be known again when it is read back.
    labels: Object.fromEntries(Object.entries(labels).filter(([, value]) => value !== '')),
    annotations: {
      summary: printable(`${resultName(result)} ${headline}`),
      description: printable(description + caveatSuffix(result)),
    },
  };
}

const RESERVED_LABELS = ['alertname', 'severity', 'slo', 'condition'];

function withExportedNames(labels: Labels): Labels {
  return Object.fromEntries(
    Object.entries(labels).map(([name, value]) => [exportedName(name, RESERVED_LABELS), value]),
  );
}
