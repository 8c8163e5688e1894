/** A report's title, and the sentence on why each result has its verdict. */
import { dateOf, describeDate, describeDay, describeMonth } from '../../model/calendar';
import { formatDuration } from '../../model/duration';
import type { NoteCode } from '../../model/note';
import { formatPercent, formatSli, formatTarget } from '../../model/numbers';
import type { PeriodResult, Verdict } from '../../model/period-report';
import type { Result } from '../../model/result';
import type { Period } from '../../model/slo';
import { plural } from '../../model/text';
import { DAY, type Span } from '../../model/time';

/** `May 2026`, `30 days to 20 May 2026`. */
export function periodTitle(period: Period, { start, end }: Span): string {
  const [first, last] = [dateOf(start, period.timezone), dateOf(end - 1, period.timezone)];
  if (period.kind === 'rolling') {
    const days = period.length / DAY;
    const length = Number.isInteger(days) ? plural(days, 'day') : formatDuration(period.length);
    return `${length} to ${describeDate(last)}`;
  }
  if (first === last) return describeDate(last);
  const year = first.slice(0, 4);
  if (period.anchor || period.unit === 'week') {
    const from = last.startsWith(year) ? describeDay(first) : describeDate(first);
    return `${from} to ${describeDate(last)}`;
  }
  if (period.unit === 'quarter') return `Q${Math.ceil(Number(first.slice(5, 7)) / 3)} ${year}`;
  return period.unit === 'month' ? describeMonth(first) : year;
}

/** `result` is what a check without alerts says at the end of the period. */
export function describeVerdict(
  verdict: Verdict,
  result: Result,
  { title, isCurrent }: { readonly title: string; readonly isCurrent: boolean },
): Pick<PeriodResult, 'reason' | 'notes'> {
  // Late data is about the last few minutes, which a report does not look at.
  const notes = result.notes.filter(({ code }) => code !== 'late_data');
  if (verdict === 'no_data' && !isCurrent && notes.some(({ code }) => code === 'stale')) {
    const reason = `There are no samples in the period (${title}).`;
    const implied: readonly NoteCode[] = ['stale', 'partial_period', 'no_traffic'];
    const others = notes.filter(({ code }) => !implied.includes(code));
    return { reason, notes: [{ code: 'no_data', message: reason }, ...others] };
  }
  if (verdict === 'error' || verdict === 'no_data') return { reason: result.reason, notes };
  // The sentence may be all that is read, so it also says what the figures leave out.
  const limits = notes.filter(({ code }) => code === 'targets_down' || code === 'partial_period');
  const lead = verdict === 'met' ? describeMet(result) : result.reason;
  return { reason: [lead, ...limits.map(({ message }) => message)].join(' '), notes };
}

function describeMet({ sli, target, budget: { remaining } }: Result): string {
  if (sli === null || remaining === null) {
    return 'There were no events, so none of the budget is spent.';
  }
  const attained = `${formatSli(sli, target)} meets the target of ${formatTarget(target)}`;
  return `${attained}, with ${formatPercent(remaining)} of the budget left.`;
}
