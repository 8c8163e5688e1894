/** From the counters of an SLO to the status of each group, with the findings behind it. */
import type { Assessment, NoteFacts } from '../model/assessment';
import type { Labels } from '../model/labels';
import { filledDetails, filledPaging, routingLabels } from '../model/paging';
import { periodSpan } from '../model/period';
import { waiversIn } from '../model/policy';
import { isBudgetBelow, missedWarnBudget, type Status } from '../model/result';
import type { Slo } from '../model/slo';
import { secondsOf, type Span } from '../model/time';
import { severityOf } from './alerts';
import {
  contradiction,
  gapsIn,
  isDown,
  lateData,
  missingNow,
  partialCoverage,
} from './data-quality';
import { type Figures, figuresOf } from './figures';
import type { Counters } from './read';
import { weighUncertainty } from './uncertainty';
import type { WindowCounter } from './window-counter';

export interface JudgeOptions {
  /** A period with a smaller share of data is `no_data`. It wins over the SLO's policy. */
  readonly minCoverage?: number;
}

/** One assessment for each group. The counters need the boundaries of `boundariesFor(slo, at)`. */
export function judge(
  slo: Slo,
  found: Counters,
  at: number,
  { minCoverage = slo.policy?.minCoverage ?? 0 }: JudgeOptions = {},
): Assessment[] {
  const error = (group: Labels, findings: readonly NoteFacts[]): Assessment =>
    assessmentOf(slo, group, 'error', figuresOf(slo, at), findings);
  if ('failure' in found) return [error({}, [found.failure])];

  const period = periodSpan(slo.period, at);
  // A group without series has ended, as a removed route does, if other groups still have some. One
  // whose targets are down has not: they are still meant to be scraped.
  const hasNoSeries = (counter: WindowCounter): boolean =>
    !isDown(slo, counter, at) && missingNow(slo, counter, at) !== undefined;
  const someGroupHasSeries = !found.counters.every(hasNoSeries);

  return found.counters.flatMap((counter) => {
    const conflict = contradiction(slo, counter, period);
    if (conflict) return error(counter.group, [conflict, ...counter.findings]);

    const figures = figuresOf(slo, at, counter);
    const hasEnded = someGroupHasSeries && hasNoSeries(counter);
    const missing = hasEnded
      ? undefined
      : (missingNow(slo, counter, at) ?? lowCoverage(figures, minCoverage));
    const status = statusOf(slo, figures, missing !== undefined);
    const endedBeforePeriod = hasEnded && counter.time(period).coveredSeconds === 0;
    if (endedBeforePeriod && status === 'ok') return [];

    const uncertainty = weighUncertainty(slo, counter, period);
    const doubt = uncertainty?.movesFigures ? uncertainty.finding : undefined;
    // The doubt's note says all that the plain note on the same samples does.
    const isRepeated = ({ code }: NoteFacts): boolean =>
      code !== 'uncertain_counts' && code === doubt?.code;
    const findings = [
      hasEnded ? groupEnded(counter, at) : (missing ?? lateData(slo, counter, at)),
      ...gapsIn(slo, counter, period).filter(
        (one) => !(hasEnded && 'ongoing' in one && one.ongoing),
      ),
      doubt,
      ...(counter.lastSeen === null ? [] : findingsOnFigures(figures, slo, counter, period)),
      ...counter.findings.filter((finding) => !isRepeated(finding)),
    ].filter((finding) => finding !== undefined);
    const assessment = assessmentOf(slo, counter.group, status, figures, findings);
    return uncertainty ? { ...assessment, uncertainty: uncertainty.finding } : assessment;
  });
}

function statusOf({ policy }: Slo, { alerts, budget }: Figures, lacksData: boolean): Status {
  const severity = severityOf(alerts);
  if (severity === 'critical') return 'critical';
  if (isBudgetBelow(budget, 0)) return 'exhausted';
  if (lacksData) return 'no_data';
  const isLow = missedWarnBudget({ budget, policy }) !== undefined;
  return severity === 'warning' || isLow ? 'warning' : 'ok';
}

function lowCoverage({ period: { coverage } }: Figures, required: number): NoteFacts | undefined {
  if (coverage === null || coverage >= required) return undefined;
  return { code: 'low_coverage', coverage, required };
}

function groupEnded({ lastSeen }: WindowCounter, at: number): NoteFacts {
  return { code: 'group_ended', age: lastSeen === null ? null : at - lastSeen };
}

/** What a reader should know about figures that are otherwise sound. */
function findingsOnFigures(
  { alerts, windows, categories = [], sli, unit }: Figures,
  slo: Slo,
  counter: WindowCounter,
  period: Span,
): (NoteFacts | undefined)[] {
  const rules = alerts
    .filter(({ heldBack }) => heldBack)
    .map(({ severity, window }) => {
      return { severity, window, events: windows.find((one) => one.window === window)?.total ?? 0 };
    });
  const overspent = categories.flatMap(({ name, remaining }) =>
    remaining !== null && remaining < 0 ? { name, remaining } : [],
  );
  return [
    rules.length > 0 ? { code: 'held_back', rules, minimumEvents: slo.minimumEvents } : undefined,
    partialCoverage(counter, period, 'period'),
    overspent.length > 0 ? { code: 'category_overspent', categories: overspent } : undefined,
    sli === null ? { code: 'no_traffic' } : undefined,
    unit === 'ratio'
      ? { code: 'no_event_counts', sumsRates: slo.indicator.kind === 'events' }
      : undefined,
  ];
}

function assessmentOf(
  slo: Slo,
  group: Labels,
  status: Status,
  figures: Figures,
  findings: readonly NoteFacts[],
): Assessment {
  const at = secondsOf(figures.period.end);
  const [waiver] = waiversIn(slo, { start: at, end: at });
  const known = { ...routingLabels(slo), ...group, slo: slo.id };
  return {
    id: slo.id,
    name: slo.name,
    group,
    labels: slo.labels,
    status,
    severity: severityOf(figures.alerts),
    target: slo.target,
    ...figures,
    alerts: figures.alerts.map((alert) => ({ ...alert, ...filledDetails(alert, known) })),
    findings: [...findings, ...slo.notes],
    location: slo.location,
    notify: slo.notify,
    ...(slo.policy && { policy: slo.policy }),
    ...(waiver && { waiver }),
    ...filledPaging(slo, known),
  };
}
