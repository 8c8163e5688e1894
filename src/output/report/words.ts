/** The words that every format of a report shares. They are not yet escaped for any. */
import { describeMoment } from '../../model/calendar';
import { describeDuration } from '../../model/duration';
import { formatCount, formatTarget } from '../../model/numbers';
import type { PeriodResult, ReportedIncident, Score, Verdict } from '../../model/period-report';
import { outagesOf } from '../../model/result';
import { listOf, plural } from '../../model/text';
import { ceilTo, MINUTE, secondsOf } from '../../model/time';
import { FULL_COVERAGE } from '../../model/timeline';
import {
  describeEstimate,
  describeGaps,
  isEstimate,
  percentText,
  sliText,
  UNKNOWN,
} from '../results';

/** Each verdict has a sign of its own, and the colour of the status that a check would give it. */
export const VERDICT_MARKS = {
  missed: { sign: '✖', emoji: '❌', status: 'exhausted' },
  error: { sign: '?', emoji: '❓', status: 'error' },
  no_data: { sign: '?', emoji: '❓', status: 'no_data' },
  met: { sign: '✔', emoji: '✅', status: 'ok' },
} as const satisfies Record<Verdict, unknown>;

/** `✅ Met`, for Markdown and chat. */
export function verdictEmoji(result: PeriodResult): string {
  return `${VERDICT_MARKS[result.verdict].emoji} ${verdictWord(result)}`;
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

/** What the marks in a table of these results stand for. */
export function footnotesFor(results: readonly PeriodResult[]): string[] {
  const isStarred = results.some((result) => restsOnPart(result).length > 0);
  return [
    ...(isStarred ? ['* Rests on data for only part of a period.'] : []),
    ...(results.some(isEstimate) ? ['≈ An estimate, not counted event by event.'] : []),
  ];
}

/** The figures of a result that come from a period with gaps. */
export function restsOnPart({ sli, period, previous }: PeriodResult): ('left' | 'change')[] {
  if (sli === null) return [];
  if (isPartial(period)) return previous ? ['left', 'change'] : ['left'];
  return previous && isPartial(previous) ? ['change'] : [];
}

export function describePrevious(result: PeriodResult): string {
  const { previous } = result;
  if (previous === null) return 'The period before has no figures.';
  const part = isPartial(previous) ? ` (${percentText(previous.coverage)} has data)` : '';
  const left = percentText(previous.remaining);
  return `The period before${part}: ${sliText(previous.sli, result)}, with ${left} of the budget left.`;
}

export function incidentStart({ start }: ReportedIncident, { period }: PeriodResult): string {
  return describeMoment(secondsOf(start), period.timezone);
}

/** Incidents are found hour by hour, so a length is an upper bound. */
export function incidentLength({ start, end, ongoing }: ReportedIncident): string {
  const seconds = secondsOf(end) - secondsOf(start);
  const length = describeDuration(ceilTo(seconds, MINUTE));
  return ongoing ? `${length}, ongoing` : `up to ${length}`;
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
  const { notes, reason, period } = result;
  return [
    ...notes.map(({ message }) => message).filter((message) => !reason.includes(message)),
    describeGaps(period, notes),
    describeEstimate(result),
  ].filter((text) => text !== undefined);
}

/** What only some kinds of SLO have, a sentence each. */
export function furtherFigures(result: PeriodResult): string[] {
  const { budget, unadjusted, categories = [], members = [], target } = result;
  const { minutes } = budget;
  const shares = categories.map(({ name, share, remaining }) => {
    return `${name} ${percentText(remaining)} of its ${formatTarget(share)}`;
  });
  return [
    minutes &&
      `The budget is ${formatCount(minutes.allowed)} minutes, of which ${formatCount(minutes.allowed - minutes.remaining)} were bad.`,
    unadjusted &&
      `With maintenance and off-hours left in: ${sliText(unadjusted.sli, result)}, and ${percentText(unadjusted.remaining)} of the budget left.`,
    shares.length > 0 && `Left in each category: ${shares.join(', ')}.`,
    members.length > 0 &&
      `Made of ${listOf(members.map(({ id, sli }) => `${id} (${sliText(sli, { target, unit: 'events' })})`))}.`,
  ].filter((sentence) => typeof sentence === 'string');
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
