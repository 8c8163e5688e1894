/** From the counters of an SLO to the status of each group, with the notes behind it. */
import { describeDuration } from '../model/duration';
import type { Labels } from '../model/labels';
import { type Note, uniqueNotes } from '../model/note';
import { formatCount, formatPercent, formatTarget } from '../model/numbers';
import { filledDetails, filledPaging, routingLabels } from '../model/paging';
import { periodSpan } from '../model/period';
import { waiversIn } from '../model/policy';
import { type Assessment, isBudgetBelow, missedWarnBudget, type Status } from '../model/result';
import type { Slo } from '../model/slo';
import { listOf } from '../model/text';
import { secondsOf, type Span } from '../model/time';
import { severityOf } from './alerts';
import {
  contradiction,
  gapsIn,
  isDown,
  lateData,
  missingNow,
  ongoingGaps,
  partialCoverage,
} from './data-quality';
import { type Figures, figuresOf } from './figures';
import type { Counters } from './read';
import { weighUncertainty } from './uncertainty';
import type { WindowCounter } from './window-counter';

export interface JudgeOptions {
  /** A period with a smaller share of data is `no_data`. It wins over the SLO's policy. */
  readonly minCoverage?: number;
  /** For the times that are shown. */
  readonly timezone?: string;
}

/** One assessment for each group. The counters need the boundaries of `boundariesFor(slo, at)`. */
export function judge(
  slo: Slo,
  found: Counters,
  at: number,
  { minCoverage = slo.policy?.minCoverage ?? 0, timezone }: JudgeOptions = {},
): Assessment[] {
  const error = (group: Labels, notes: readonly Note[]): Assessment =>
    assessmentOf(slo, group, 'error', figuresOf(slo, at), notes);
  if ('failure' in found) return [error({}, [found.failure])];

  const period = periodSpan(slo.period, at);
  // A group without series has ended, as a removed route does, if other groups still have some. One
  // whose targets are down has not: they are still meant to be scraped.
  const hasNoSeries = (counter: WindowCounter): boolean =>
    !isDown(slo, counter, at) && missingNow(slo, counter, at) !== undefined;
  const someGroupHasSeries = !found.counters.every(hasNoSeries);

  return found.counters.flatMap((counter) => {
    const conflict = contradiction(slo, counter, period, timezone);
    if (conflict) return error(counter.group, [conflict, ...counter.notes]);

    const figures = figuresOf(slo, at, counter);
    const hasEnded = someGroupHasSeries && hasNoSeries(counter);
    const missing = hasEnded
      ? undefined
      : (missingNow(slo, counter, at, timezone) ?? lowCoverage(figures, minCoverage));
    const status = statusOf(slo, figures, missing !== undefined);
    const endedBeforePeriod = hasEnded && counter.time(period).coveredSeconds === 0;
    if (endedBeforePeriod && status === 'ok') return [];

    const uncertainty = weighUncertainty(slo, counter, period, { timezone });
    const doubt = uncertainty?.movesFigures ? uncertainty.note : undefined;
    // A group that has ended has a note on that, in place of one on the gap since.
    const since = hasEnded ? ongoingGaps(slo, counter, at) : [];
    const gaps = counter.gaps.filter((gap) => !since.includes(gap));
    const assessment = assessmentOf(slo, counter.group, status, figures, [
      hasEnded ? groupEnded(counter, at) : (missing ?? lateData(slo, counter, at)),
      ...gapsIn(slo, { ...counter, gaps }, period, timezone),
      doubt,
      ...(counter.lastSeen === null ? [] : notesOnFigures(figures, slo, counter, period)),
      // The doubt's note says all that the plain note on the same samples does.
      ...counter.notes.filter(({ code }) => code === 'uncertain_counts' || code !== doubt?.code),
    ]);
    if (uncertainty === undefined) return assessment;
    const { note, otherReadings } = uncertainty;
    return { ...assessment, uncertainty: { ...note, otherReadings } };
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

function lowCoverage({ period: { coverage } }: Figures, required: number): Note | undefined {
  if (coverage === null || coverage >= required) return undefined;
  const share = formatPercent(coverage, required);
  const message = `Data covers ${share} of the period, and ${formatTarget(required)} is required.`;
  return { code: 'low_coverage', message };
}

function groupEnded({ lastSeen }: WindowCounter, at: number): Note {
  const since = lastSeen === null ? '' : ` at least ${describeDuration(at - lastSeen)} ago`;
  const message = `This group's series ended${since}, while other groups carry on.`;
  return { code: 'group_ended', message };
}

/** What a reader should know about figures that are otherwise sound. */
function notesOnFigures(
  { alerts, windows, categories = [], sli, unit }: Figures,
  { minimumEvents, indicator }: Slo,
  counter: WindowCounter,
  period: Span,
): (Note | undefined)[] {
  const rules = alerts
    .filter(({ heldBack }) => heldBack)
    .map(({ severity, window }) => {
      const events = windows.find((one) => one.window === window)?.total ?? 0;
      return `the ${severity} alert over ${window} (${formatCount(events)} in its window)`;
    });
  const overspent = categories.flatMap(({ name, remaining }) =>
    remaining !== null && remaining < 0 ? `${name} (${formatPercent(remaining)} left)` : [],
  );
  const noCounts =
    indicator.kind === 'events'
      ? 'Sums of recorded rates give a ratio, but no event counts. For those, select the counters.'
      : 'A ratio has no event counts, so quiet and busy times weigh the same.';
  const noteIf = (holds: boolean, code: Note['code'], message: string): Note | undefined =>
    holds ? { code, message } : undefined;
  const heldBack = `Held back below ${formatCount(minimumEvents)} events: ${listOf(rules)}.`;
  const overShare = `Over its share of the budget: ${listOf(overspent)}.`;
  return [
    noteIf(rules.length > 0, 'held_back', heldBack),
    partialCoverage(counter, period, 'period'),
    noteIf(overspent.length > 0, 'category_overspent', overShare),
    noteIf(sli === null, 'no_traffic', 'There were no events that count in the period.'),
    noteIf(unit === 'ratio', 'no_event_counts', noCounts),
  ];
}

function assessmentOf(
  slo: Slo,
  group: Labels,
  status: Status,
  figures: Figures,
  notes: readonly (Note | undefined)[],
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
    notes: uniqueNotes([...notes, ...slo.notes]),
    location: slo.location,
    notify: slo.notify,
    ...(slo.policy && { policy: slo.policy }),
    ...(waiver && { waiver }),
    ...filledPaging(slo, known),
  };
}
