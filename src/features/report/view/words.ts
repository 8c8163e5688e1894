/** The words that every format of a report shares. They are not yet escaped for any. */
import { describeMoment, describeSpans } from '../../../core/model/calendar';
import { describeRoughly } from '../../../core/model/duration';
import { describeLabels } from '../../../core/model/labels';
import { formatCount, formatPercent } from '../../../core/model/numbers';
import { waiversIn } from '../../../core/model/policy';
import { outagesOf } from '../../../core/model/result';
import { plural, sentence } from '../../../core/model/text';
import { ALL_TIME, ceilTo, clipSpans, MINUTE, secondsOf } from '../../../core/model/time';
import type { Phrase } from '../../../ui/blocks';
import { describeFigures } from '../../../ui/result-sentences';
import {
  describeEstimate,
  describeWaiver,
  isEstimate,
  percentText,
  sliText,
  spanOfGap,
  UNKNOWN,
} from '../../../ui/results';
import { statusMark, statusName } from '../../../ui/status';
import type { PeriodResult, ReportedIncident, Score } from '../types';
import { isPartial } from '../verdict';

/** A verdict has the sign and colour of the status that a check would give it. */
export const SHOWN_AS = {
  missed: 'exhausted',
  error: 'error',
  no_data: 'no_data',
  met: 'ok',
} as const;

export function verdictMark(result: PeriodResult): Phrase {
  const word = verdictWord(result);
  const text = result.verdict === 'met' ? word.toLowerCase() : word.toUpperCase();
  return { ...statusMark(SHOWN_AS[result.verdict]), text };
}

/** `✅ Met`, for chat. */
export function verdictEmoji(result: PeriodResult): string {
  return `${verdictMark(result).emoji} ${verdictWord(result)}`;
}

/** `Met so far`, `Met (outage)`, `Met (excl. maintenance)`. */
export function verdictWord({ verdict, period, leftOut }: PeriodResult): string {
  if (verdict === 'error' || verdict === 'no_data') return statusName(verdict);
  const soFar = period.inProgress ? ' so far' : '';
  if (verdict === 'missed') return `Missed${soFar}`;
  if (leftOut) return `Met${soFar} (excl. ${leftOut.join(', ')})`;
  return `Met${soFar}${outagesOf(period).length > 0 ? ' (outage)' : ''}`;
}

/** `3 of 4 objectives met, 1 missed; 2 more could not be judged`. */
export function describeScore(score: Score, soFar = ''): string {
  const { met, missed, unknown, metWithOutage, metWithMaintenance } = score;
  if (met + missed === 0) return `${plural(unknown, 'objective')} could not be judged`;
  const caveats = [
    metWithOutage && `${metWithOutage} with an outage`,
    metWithMaintenance && `${metWithMaintenance} with maintenance left out`,
  ].filter(Boolean);
  return [
    `${met} of ${plural(met + missed, 'objective')} met${soFar}`,
    caveats.length > 0 ? ` (${caveats.join(', ')})` : '',
    missed > 0 ? `, ${missed} missed` : '',
    unknown > 0 ? `; ${unknown} more could not be judged` : '',
  ].join('');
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
export function partialFigures(result: PeriodResult): ('left' | 'change')[] {
  const { sli, period, previous, ownBudget } = result;
  if (sli === null) return [];
  if (ownBudget) return isPartial(period) || isPartial(ownBudget) ? ['left'] : [];
  if (isPartial(period)) return previous ? ['left', 'change'] : ['left'];
  return previous && isPartial(previous) ? ['change'] : [];
}

export function describePrevious(result: PeriodResult): string {
  const { previous } = result;
  if (previous === null) return 'There are no figures for the period before.';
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

/** For an incident that is not timed to the minute, a length is an upper bound, and it may be over. */
export function incidentLength({ start, end, exact, ongoing, outage }: ReportedIncident): string {
  const seconds = secondsOf(end) - secondsOf(start);
  const length = exact
    ? describeRoughly(seconds)
    : `up to ${describeRoughly(ceilTo(seconds, MINUTE))}`;
  const state = exact ? ', ongoing' : ', maybe ongoing';
  return `${length}${outage ? ' outage' : ''}${ongoing ? state : ''}`;
}

/** What an outage that is not charged has cost is not known. */
export function incidentCost({ cost, outage, bad }: ReportedIncident): string {
  return outage && !bad ? 'an unknown share' : percentText(cost);
}

/** `status code` for `status_code`. */
export function labelWords(label: string): string {
  return label.replaceAll('_', ' ');
}

export function partName(value: string | null, label: string): string {
  if (value === null) return 'all others';
  return value === '' ? `no ${labelWords(label)}` : value;
}

/** The notes that its reason does not hold already, and a remark if the figures are estimates. */
export function furtherNotes(result: PeriodResult): string[] {
  const { notes, reason } = result;
  return [
    ...notes.map(({ message }) => message).filter((message) => !reason.includes(message)),
    describeEstimate(result),
  ].filter((text) => text !== undefined);
}

/** What only some kinds of SLO have, a sentence each. */
export function furtherFigures(result: PeriodResult): string[] {
  const { ownBudget, budget } = result;
  const proRata = `Pro rata, against what the target allows for this time's own events, it took ${formatPercent(1 - (budget.remaining ?? 1))}.`;
  return [
    ...(ownBudget && budget.remaining !== null ? [proRata] : []),
    ...describeFigures(result, budgetName(result)),
    ...describeExceptions(result),
  ];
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
    const spans = clipSpans(times.map(spanOfGap), within);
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
