import { groupBy, uniqueBy } from '../../model/collections';
import { exportedName, type Labels, labelsKey, labelValue, pickLabels } from '../../model/labels';
import type { PeriodReport, PeriodResult } from '../../model/period-report';
import type { Result } from '../../model/result';
import type { Severity } from '../../model/slo';
import { printable } from '../../model/text';
import { secondsOf } from '../../model/time';
import { resultName } from '../../output/results';
import type { Standing } from '../routing';
import type { Alert, Findings } from './sync';

type Subject = Result | PeriodResult;

interface Problem {
  readonly alertname: string;
  readonly severity: Severity;
  readonly headline: string;
  readonly description: string;
  readonly condition?: string;
}

interface Judged {
  readonly result: Subject;
  readonly problems: readonly Problem[];
  readonly inDoubt: boolean;
}

export function checkFindings(
  standings: readonly Standing[],
  at: string,
  labels: Labels,
): Findings {
  const judged = standings.map((standing) => ({
    result: standing.result,
    problems: problemsOf(standing),
    inDoubt: standing.doubt !== undefined,
  }));
  return findingsOf(judged, at, labels);
}

export function reportFindings({ results, evaluatedAt }: PeriodReport, labels: Labels): Findings {
  const judged = results.map((result) => {
    const { verdict, period, reason: description } = result;
    const [alertname, words] =
      verdict === 'missed'
        ? ['SloObjectiveMissed', 'missed its objective']
        : ['SloReportUnknown', 'could not be judged'];
    const headline = `${words} (${period.title})`;
    const problem = { alertname, severity: 'warning', headline, description } as const;
    const inDoubt = verdict === 'error' || verdict === 'no_data';
    return { result, problems: verdict === 'met' ? [] : [problem], inDoubt };
  });
  return findingsOf(judged, evaluatedAt, labels);
}

/** Rules of one severity are one alert, so that it lasts while one window hands over to the next. */
function problemsOf({ result, firing, doubt, isWhole }: Standing): Problem[] {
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
  if (isWhole && (result.budget.remaining ?? 0) < 0) {
    const headline = 'has overspent its budget';
    problems.push({ alertname: 'SloBudgetExhausted', severity: 'warning', headline, description });
  }
  if (doubt !== undefined) {
    const headline = 'could not be checked';
    problems.push({ alertname: 'SloUnknown', severity: 'warning', headline, description: doubt });
  }
  return problems;
}

function findingsOf(judged: readonly Judged[], evaluatedAt: string, own: Labels): Findings {
  const alerts = judged.flatMap(({ result, problems }) =>
    problems.map((problem) => alertOf(result, problem, own)),
  );
  const doubts = new Map(
    [...groupBy(judged, ({ result }) => result.id)].map(([id, all]) => [id, doubtTest(all)]),
  );
  return {
    at: secondsOf(evaluatedAt),
    firing: uniqueBy(alerts, ({ labels }) => labelsKey(labels)),
    fateOf(labels): ReturnType<Findings['fateOf']> {
      const isInDoubt = doubts.get(labelValue(labels, 'slo'));
      return isInDoubt === undefined ? 'another' : isInDoubt(labels) ? 'doubt' : 'over';
    },
  };
}

/** Whether an alert of this SLO is of a group in doubt. A result without a group stands for all. */
function doubtTest(judged: readonly Judged[]): (labels: Labels) => boolean {
  const groups = judged.filter(({ inDoubt }) => inDoubt).map(({ result }) => renamed(result.group));
  const names = Object.keys(groups[0] ?? {});
  const keys = new Set(groups.map(labelsKey));
  return (labels) => keys.has(labelsKey(pickLabels(labels, names)));
}

function alertOf(result: Subject, problem: Problem, own: Labels): Alert {
  const { alertname, severity, headline, description, condition = '' } = problem;
  const labels = {
    ...renamed(result.labels),
    ...own,
    ...renamed(result.group),
    ...{ alertname, severity, slo: result.id, condition },
  };
  return {
    // Alertmanager drops empty labels, and the alert must be known again when it is read back.
    labels: Object.fromEntries(Object.entries(labels).filter(([, value]) => value !== '')),
    annotations: {
      summary: printable(`${resultName(result)} ${headline}`),
      description: printable(description),
    },
  };
}

const OURS = ['alertname', 'severity', 'slo', 'condition'];

function renamed(labels: Labels): Labels {
  return Object.fromEntries(
    Object.entries(labels).map(([name, value]) => [exportedName(name, OURS), value]),
  );
}
