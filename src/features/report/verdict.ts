/** Whether an objective was met in a period, and the sentence that says why. */
import type { Note, NoteCode } from '../../core/model/note';
import { formatPercent, formatTarget } from '../../core/model/numbers';
import {
  isOutage,
  missingDataNote,
  ongoingOutagesOf,
  outagesOf,
  type Result,
} from '../../core/model/result';
import { FULL_COVERAGE } from '../../core/model/timeline';
import { sliText } from '../../ui/results';
import type { ReportedSlo } from './period';
import type { OwnBudget, PeriodResult, Verdict } from './types';

/** With data for less of its period than this, an objective is not called met. */
const LEAST_COVERAGE = 0.5;

/** The sentence may be all that is read, so it repeats these notes on what the figures lack. */
const LIMITS: readonly NoteCode[] = ['targets_down', 'no_targets', 'partial_period'];

/** `result` is what a check without alerts says at the end of the period. */
export function verdictOn(
  result: Result,
  { title, isCurrent }: ReportedSlo,
  { ownBudget, maintenance }: Pick<PeriodResult, 'ownBudget' | 'maintenance'>,
): Pick<PeriodResult, 'verdict' | 'reason' | 'notes' | 'leftOut'> {
  const { status, sli, target, period } = result;
  // Late data is about the last few minutes, which a report does not look at.
  const notes = result.notes.filter(({ code }) => code !== 'late_data');
  const unknown = (cause: Note, implied: readonly NoteCode[]): ReturnType<typeof verdictOn> => {
    const others = notes.filter(({ code }) => !implied.includes(code));
    return { verdict: 'no_data', reason: cause.message, notes: [cause, ...others] };
  };
  if (status === 'no_data' && !isCurrent && notes.some(({ code }) => code === 'stale')) {
    const message = `There are no samples in the period (${title}).`;
    return unknown({ code: 'no_data', message }, ['stale', 'partial_period', 'no_traffic']);
  }
  // Without alerts, a check calls a dead service `no_data`. Once charged, that time is in the figures.
  const isCharged = ongoingOutagesOf(result).length > 0 && missingDataNote(result) === undefined;
  if (status === 'error' || (status === 'no_data' && !isCharged)) {
    return { verdict: status, reason: result.reason, notes };
  }
  if (status !== 'exhausted' && period.coverage !== null && period.coverage < LEAST_COVERAGE) {
    const message = `Data covers ${formatPercent(period.coverage, LEAST_COVERAGE)} of the period, and a verdict needs half.`;
    return unknown({ code: 'low_coverage', message }, ['partial_period']);
  }

  const verdict = sli !== null && sli < target ? 'missed' : 'met';
  const leftOut = verdict === 'met' ? leftOutOf(result, maintenance.length > 0) : [];
  const sentences = [
    ownBudget && sli !== null && describeOwnBudget(ownBudget),
    status === 'exhausted' && !ownBudget
      ? result.reason
      : describeAttained(result, verdict, !ownBudget),
    leftOut.includes('maintenance') && 'That rests on maintenance being left out.',
    ...notes.filter(({ code }) => LIMITS.includes(code)).map(({ message }) => message),
  ];
  const reason = sentences.filter(Boolean).join(' ');
  return { verdict, reason, notes, ...(leftOut.length > 0 && { leftOut }) };
}

/** Maintenance counts here if the target would be missed with it, or if it hides an outage. */
function leftOutOf(
  { period, unadjusted, target }: Result,
  hasMaintenance: boolean,
): NonNullable<PeriodResult['leftOut']> {
  const hidesOutage = period.gaps.some((gap) => isOutage(gap) && gap.excluded);
  const restsOnMaintenance = hasMaintenance && (hidesOutage || (unadjusted?.sli ?? 1) < target);
  const isUncounted = outagesOf(period).some(({ charged }) => !charged);
  return [
    ...(restsOnMaintenance ? (['maintenance'] as const) : []),
    ...(isUncounted ? (['outage'] as const) : []),
  ];
}

function describeAttained(
  { sli, target, unit, budget }: Result,
  verdict: Verdict,
  withBudget: boolean,
): string {
  if (sli === null) return 'There were no events, so none of the budget is spent.';
  const attained = `${sliText(sli, { target, unit })} ${verdict === 'met' ? 'meets' : 'is below'} the target of ${formatTarget(target)}`;
  const whose = budget.basis ? "the whole period's" : 'the';
  const left = `, with ${formatPercent(budget.remaining ?? 1)} of ${whose} budget left`;
  return `${attained}${withBudget ? left : ''}.`;
}

function describeOwnBudget({ period, spent, remaining, coverage }: OwnBudget): string {
  if (spent === null || remaining === null) return `The share of the ${period} budget is unknown.`;
  const left =
    remaining < 0
      ? `it was overspent by ${formatPercent(-remaining)}`
      : `${formatPercent(remaining)} was left`;
  const part = isPartial({ coverage })
    ? `, on data for ${formatPercent(coverage ?? 0)} of that period`
    : '';
  return `Spent ${formatPercent(spent)} of the ${period} budget; ${left} at the end${part}.`;
}

export function isPartial({ coverage }: { readonly coverage: number | null }): boolean {
  return coverage !== null && coverage < FULL_COVERAGE;
}
