import { formatPercent, formatSli, formatTarget } from '../../model/numbers';
import type { PeriodResult } from '../../model/period-report';
import type { Result } from '../../model/result';

type Verdict = Pick<PeriodResult, 'verdict' | 'reason' | 'notes'>;

/** A check's status in a report's words. The result must come from an SLO without alerts. */
export function verdictOn(result: Result, title: string, isCurrent: boolean): Verdict {
  const { status, reason } = result;
  // This is about the last minutes, which a report does not look at.
  const notes = result.notes.filter(({ code }) => code !== 'late_data');
  if (status === 'error') return { verdict: 'error', reason, notes };
  if (status === 'exhausted')
    return { verdict: 'missed', reason: withCoverage(reason, result), notes };
  if (status === 'no_data' && !isCurrent && notes.some(({ code }) => code === 'stale')) {
    const message = `There are no samples in the period (${title}).`;
    const others = notes.filter(
      ({ code }) => !['stale', 'partial_period', 'no_traffic'].includes(code),
    );
    return {
      verdict: 'no_data',
      reason: message,
      notes: [{ code: 'no_data', message }, ...others],
    };
  }
  if (status === 'no_data') return { verdict: 'no_data', reason, notes };
  return { verdict: 'met', reason: withCoverage(describeMet(result), result), notes };
}

function describeMet({ sli, target, budget: { remaining } }: Result): string {
  if (sli === null || remaining === null)
    return 'There were no events, so none of the budget is spent.';
  const attained = `${formatSli(sli, target)} meets the target of ${formatTarget(target)}`;
  return `${attained}, with ${formatPercent(remaining)} of the budget left.`;
}

/** The sentence may be all that is read, so it must not pass off a part for the whole. */
function withCoverage(reason: string, { notes }: Result): string {
  const partial = notes.find(({ code }) => code === 'partial_period');
  return partial ? `${reason} ${partial.message}` : reason;
}
