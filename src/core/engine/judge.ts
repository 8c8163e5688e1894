/** From the counters of an SLO to the status of each group, with the notes behind it. */
import { describeDuration } from '../model/duration';
import { type Note, uniqueNotes } from '../model/note';
import { formatCount, formatPercent, formatTarget } from '../model/numbers';
import { periodSpan } from '../model/period';
import { isBudgetBelow, missedWarnBudget, type Result, type Status } from '../model/result';
import type { Slo } from '../model/slo';
import { listOf } from '../model/text';
import type { Span } from '../model/time';
import type { Measurements } from '../model/timeline';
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
import { DEFAULT_POLICY, type Overrides, resolveUncertainty } from './gate';
import { type Counters, readMeasurements } from './read';
import { reasonFor } from './reason';
import { weighUncertainty } from './uncertainty';
import type { WindowCounter } from './window-counter';

export interface JudgeOptions {
  /** A period with a smaller share of data is `no_data`. It wins over the SLO's policy. */
  readonly minCoverage?: number;
  /**
   * Decides whether uncertain counts make the status `error`; what it leaves out comes from the
   * SLO's policy. Without it, the default gate decides. A gate decides again by its own.
   */
  readonly policy?: Overrides;
  /** For the times that are shown. By default, the SLO's own. */
  readonly timezone?: string;
}

/** One result for each group. The measurements need the boundaries of `boundariesFor(slo, at)`. */
export function judge(
  slo: Slo,
  measured: Measurements,
  at: number,
  options?: JudgeOptions,
): Result[] {
  return judgeCounters(slo, readMeasurements(slo, measured), at, options);
}

/** As `judge`, for a caller that goes on to use the counters. */
export function judgeCounters(
  slo: Slo,
  found: Counters,
  at: number,
  options: JudgeOptions = {},
): Result[] {
  const ownZone = slo.period.timezone === 'UTC' ? undefined : slo.period.timezone;
  const { minCoverage = slo.policy?.minCoverage ?? 0, policy = DEFAULT_POLICY } = options;
  const { timezone = ownZone } = options;
  const resultOf = (
    figures: Figures,
    status: Status,
    own: readonly (Note | undefined)[],
  ): Result => {
    const { id, name, group, labels, severity, ...rest } = figures;
    const notes = uniqueNotes([...own, ...slo.notes]);
    const cause = status === 'error' || status === 'no_data' ? notes[0] : undefined;
    const reason = cause?.message ?? reasonFor(figures, status, slo);
    const period = { ...rest.period, ...(timezone && { timezone }) };
    return { id, name, group, labels, status, severity, reason, ...rest, period, notes };
  };
  if ('failure' in found) return [resultOf(figuresOf(slo, at, {}), 'error', [found.failure])];

  const period = periodSpan(slo.period, at);
  // A group without series has ended, as a removed route does, if other groups still have some. One
  // whose targets are down has not: they are still meant to be scraped.
  const hasNoSeries = (counter: WindowCounter): boolean =>
    !isDown(slo, counter, at) && missingNow(slo, counter, at) !== undefined;
  const someGroupHasSeries = !found.counters.every(hasNoSeries);

  return found.counters.flatMap((counter) => {
    const conflict = contradiction(slo, counter, period, timezone);
    if (conflict) {
      return resultOf(figuresOf(slo, at, counter.group), 'error', [conflict, ...counter.notes]);
    }

    const figures = figuresOf(slo, at, counter.group, counter);
    const hasEnded = someGroupHasSeries && hasNoSeries(counter);
    const missing = hasEnded
      ? undefined
      : (missingNow(slo, counter, at, timezone) ?? lowCoverage(figures, minCoverage));
    const status = statusOf(figures, missing !== undefined);
    const endedBeforePeriod = hasEnded && counter.time(period).coveredSeconds === 0;
    if (endedBeforePeriod && status === 'ok') return [];

    const uncertainty = weighUncertainty(slo, counter, period, { timezone });
    const doubt = uncertainty?.movesFigures ? uncertainty.note : undefined;
    // A group that has ended has a note on that, in place of one on the gap since.
    const since = hasEnded ? ongoingGaps(slo, counter, at) : [];
    const gaps = counter.gaps.filter((gap) => !since.includes(gap));
    const result = resultOf(figures, status, [
      hasEnded ? groupEnded(counter, at) : (missing ?? lateData(slo, counter, at)),
      ...gapsIn(slo, { ...counter, gaps }, period, timezone),
      doubt,
      ...(counter.lastSeen === null ? [] : notesOnFigures(figures, slo, counter, period)),
      // The doubt's note says all that the plain note on the same samples does.
      ...counter.notes.filter(({ code }) => code === 'uncertain_counts' || code !== doubt?.code),
    ]);
    if (uncertainty === undefined) return result;
    // It is kept also when it is too small for a note, since a gate can turn on one event.
    const { note, otherReadings } = uncertainty;
    const likelier = { status, reason: result.reason };
    return resolveUncertainty(
      { ...result, uncertainty: { ...note, likelier, otherReadings } },
      policy,
    );
  });
}

function statusOf({ severity, budget, policy }: Figures, lacksData: boolean): Status {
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
