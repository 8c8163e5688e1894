/** The words that every format of a report shares. They are not yet escaped for any. */
import {
  dateOf,
  describeDate,
  describeDay,
  describeMoment,
  describeMonth,
  describeZonedTime,
} from '../../../core/model/calendar';
import { describeDuration, describeRoughly } from '../../../core/model/duration';
import { describeLabels } from '../../../core/model/labels';
import type { NoteCode } from '../../../core/model/note';
import { formatCount, formatPercent, formatSli, formatTarget } from '../../../core/model/numbers';
import { waiversIn } from '../../../core/model/policy';
import { outagesOf, type Result } from '../../../core/model/result';
import type { Period } from '../../../core/model/slo';
import { listOf, plural } from '../../../core/model/text';
import {
  ALL_TIME,
  ceilTo,
  clipSpans,
  DAY,
  formatInstant,
  MINUTE,
  secondsOf,
  type Span,
} from '../../../core/model/time';
import { FULL_COVERAGE } from '../../../core/model/timeline';
import type { Phrase } from '../../../ui/blocks';
import { describeSpans } from '../../../ui/outages';
import { sentence } from '../../../ui/reason';
import {
  describeEstimate,
  describeWaiver,
  isEstimate,
  percentText,
  sliText,
  UNKNOWN,
} from '../../../ui/results';
import { statusMark } from '../../../ui/status';
import type { OwnBudget, PeriodResult, ReportedIncident, Score, Verdict } from '../types';

/** A verdict has the sign and colour of the status that a check would give it. */
const SHOWN_AS = { missed: 'exhausted', error: 'error', no_data: 'no_data', met: 'ok' } as const;

export function verdictMark(result: PeriodResult): Phrase {
  const word = verdictWord(result);
  const text = result.verdict === 'met' ? word.toLowerCase() : word.toUpperCase();
  return { ...statusMark(SHOWN_AS[result.verdict]), text };
}

/** `✅ Met`, for chat. */
export function verdictEmoji(result: PeriodResult): string {
  return `${verdictMark(result).emoji} ${verdictWord(result)}`;
}

export function verdictWord({ verdict, period }: PeriodResult): string {
  const outage = outagesOf(period).length > 0 ? ' (outage)' : '';
  if (verdict === 'met') return (period.inProgress ? 'Met so far' : 'Met') + outage;
  if (verdict === 'missed') return period.inProgress ? 'Missed so far' : 'Missed';
  return verdict === 'error' ? 'Error' : 'No data';
}

/** `3 of 5 objectives met, 1 missed, 1 unknown`. */
export function describeScore({ met, missed, unknown, metWithOutage }: Score): string {
  const outages = metWithOutage ? ` (${metWithOutage} with an outage)` : '';
  return [
    `${met} of ${plural(met + missed + unknown, 'objective')} met${outages}`,
    ...(missed > 0 ? [`${missed} missed`] : []),
    ...(unknown > 0 ? [`${unknown} unknown`] : []),
  ].join(', ');
}

export function isPartial({ coverage }: { readonly coverage: number | null }): boolean {
  return coverage !== null && coverage < FULL_COVERAGE;
}

/** The change in budget left, in percentage points: `↑ 12.5 pts`. */
export function changeText({ change }: PeriodResult): string {
  if (change === null) return UNKNOWN;
  const points = Math.abs(change.remaining * 100);
  if (points < 0.05) return 'no change';
  return `${change.remaining > 0 ? '↑' : '↓'} ${formatCount(Number(points.toFixed(1)))} pts`;
}

/** Some result covers a span that is not its SLO's period. */
export function hasOwnBudgets(results: readonly PeriodResult[]): boolean {
  return results.some(({ ownBudget }) => ownBudget);
}

/** The name of the budget that `budget`, `previous` and `burnDown` are shares of. */
export function budgetName({ ownBudget }: PeriodResult): string {
  return ownBudget ? 'pro-rata budget' : 'budget';
}

/** What the marks in a table of these results stand for. */
export function footnotesFor(results: readonly PeriodResult[]): string[] {
  const isStarred = results.some((result) => partialFigures(result).length > 0);
  return [
    ...(hasOwnBudgets(results)
      ? ["The verdict is on the reported time alone. The budget is each SLO's own."]
      : []),
    ...(isStarred ? ['* Rests on data for only part of a period.'] : []),
    ...(results.some(isEstimate) ? ['≈ An estimate, not counted event by event.'] : []),
  ];
}

/** The figures of a result that come from a period with gaps. */
export function partialFigures({
  sli,
  period,
  previous,
  ownBudget,
}: PeriodResult): ('left' | 'change')[] {
  if (sli === null) return [];
  if (ownBudget) return isPartial(period) || isPartial(ownBudget) ? ['left'] : [];
  if (isPartial(period)) return previous ? ['left', 'change'] : ['left'];
  return previous && isPartial(previous) ? ['change'] : [];
}

export function describePrevious(result: PeriodResult): string {
  const { previous } = result;
  if (previous === null) return 'The period before has no figures.';
  const part = isPartial(previous) ? ` (${percentText(previous.coverage)} has data)` : '';
  const left = percentText(previous.remaining);
  const budget = result.ownBudget ? '' : `, with ${left} of the budget left`;
  return `The period before${part}: ${sliText(previous.sli, result)}${budget}.`;
}

export function incidentStart(
  { start, exact }: ReportedIncident,
  { period }: PeriodResult,
): string {
  return `${exact ? '' : 'about '}${describeMoment(secondsOf(start), period.timezone)}`;
}

/** For an incident that is known only by the hour, a length is an upper bound, and it may be over. */
export function incidentLength({ start, end, exact, ongoing }: ReportedIncident): string {
  const seconds = secondsOf(end) - secondsOf(start);
  if (exact) return `${describeRoughly(seconds)}${ongoing ? ', ongoing' : ''}`;
  return `up to ${describeRoughly(ceilTo(seconds, MINUTE))}${ongoing ? ', maybe ongoing' : ''}`;
}

/** `status code` for `status_code`. */
export function labelWords(label: string): string {
  return label.replaceAll('_', ' ');
}

export function partName(value: string | null, label: string): string {
  return value === null ? 'all others' : value === '' ? `no ${labelWords(label)}` : value;
}

/** The notes that the result's own sentence does not hold already, its gaps, and that it is estimated. */
export function furtherNotes(result: PeriodResult): string[] {
  const { notes, reason } = result;
  return [
    ...notes.map(({ message }) => message).filter((message) => !reason.includes(message)),
    describeEstimate(result),
  ].filter((text) => text !== undefined);
}

/** What only some kinds of SLO have, a sentence each. */
export function furtherFigures(result: PeriodResult): string[] {
  const { budget, unadjusted, categories = [], members = [], target } = result;
  const { minutes } = budget;
  const name = budgetName(result);
  const shares = categories.map(({ name, share, remaining }) => {
    return `${name} ${percentText(remaining)} of its ${formatTarget(share)}`;
  });
  return [
    result.ownBudget &&
      budget.remaining !== null &&
      `Pro rata, against what the target allows for this time's own events, it took ${formatPercent(1 - budget.remaining)}.`,
    minutes &&
      `The ${name} is ${formatCount(minutes.allowed)} minutes, of which ${formatCount(minutes.allowed - minutes.remaining)} were bad.`,
    unadjusted &&
      `With maintenance and off-hours left in: ${sliText(unadjusted.sli, result)}, and ${percentText(unadjusted.remaining)} of the ${name} left.`,
    shares.length > 0 && `Left of the ${name} in each category: ${shares.join(', ')}.`,
    members.length > 0 &&
      `Made of ${listOf(members.map(({ id, sli }) => `${id} (${sliText(sli, { target, unit: 'events' })})`))}.`,
    ...describeExceptions(result),
  ].filter((sentence) => typeof sentence === 'string');
}

/** A sentence for each maintenance entry and each waiver. */
export function describeExceptions(result: PeriodResult): string[] {
  return [...describeMaintenance(result), ...describeWaivers(result)];
}

export function describeWaivers(result: PeriodResult, within = ALL_TIME): string[] {
  return waiversIn(result, within).map((waiver) =>
    sentence(`the gate was ${oneLine(describeWaiver(waiver, result.period.timezone))}`),
  );
}

/** `Maintenance for 2h from 2026-05-03 02:00 UTC (client=k6 only): Load test.` */
export function describeMaintenance(
  { maintenance, period }: PeriodResult,
  within = ALL_TIME,
): string[] {
  return maintenance.flatMap(({ reason, labels, times }) => {
    const spans = clipSpans(
      times.map(({ start, end }) => ({ start: secondsOf(start), end: secondsOf(end) })),
      within,
    );
    if (spans.length === 0) return [];
    const only = describeLabels(labels) && ` (${describeLabels(labels)} only)`;
    const why = reason ? `: ${oneLine(reason).replace(/\.$/, '')}` : '';
    return `Maintenance ${describeSpans(spans, period.timezone)}${only}${why}.`;
  });
}

/** `1 May 00:00 to 20 May 12:00, UTC`. */
export function describeSpan({ period: { start, end, timezone } }: PeriodResult): string {
  const moments = [start, end].map((time) => describeMoment(secondsOf(time), timezone));
  return `${moments.join(' to ')}, ${timezone}`;
}

/** Prose from a YAML block, whose line breaks mean nothing. */
export function oneLine(text: string): string {
  return text.trim().replace(/\s+/g, ' ');
}

/** `May 2026`, `30 days to 20 May 2026`. */
export function periodTitle(period: Period, { start, end }: Span): string {
  const [first, last] = [dateOf(start, period.timezone), dateOf(end - 1, period.timezone)];
  if (period.kind === 'rolling') {
    const days = period.length / DAY;
    if (Number.isInteger(days)) return `${plural(days, 'day')} to ${describeDate(last)}`;
    const ending = describeZonedTime(formatInstant(end), undefined, period.timezone);
    return `${describeDuration(period.length)} to ${ending}`;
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
  { title, isCurrent, ownBudget }: { title: string; isCurrent: boolean; ownBudget?: OwnBudget },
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
  const lead =
    ownBudget && result.sli !== null
      ? describeOwnBudget(ownBudget, result.sli, result.target, verdict)
      : verdict === 'met'
        ? describeMet(result)
        : result.reason;
  return { reason: [lead, ...limits.map(({ message }) => message)].join(' '), notes };
}

function describeOwnBudget(own: OwnBudget, sli: number, target: number, verdict: Verdict): string {
  const { period, spent, remaining, coverage } = own;
  const attained = `${formatSli(sli, target)} ${verdict === 'met' ? 'meets' : 'is below'} the target of ${formatTarget(target)}.`;
  if (spent === null || remaining === null)
    return `The share of the ${period} budget is unknown. ${attained}`;
  const left =
    remaining < 0
      ? `it was overspent by ${formatPercent(-remaining)}`
      : `${formatPercent(remaining)} was left`;
  const part = isPartial(own) ? `, on data for ${percentText(coverage)} of that period` : '';
  return `Spent ${formatPercent(spent)} of the ${period} budget; ${left} at the end${part}. ${attained}`;
}

function describeMet({ sli, target, budget: { remaining } }: Result): string {
  if (sli === null || remaining === null) {
    return 'There were no events, so none of the budget is spent.';
  }
  const attained = `${formatSli(sli, target)} meets the target of ${formatTarget(target)}`;
  return `${attained}, with ${formatPercent(remaining)} of the budget left.`;
}
