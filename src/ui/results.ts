/** How every format names, orders and counts results. */
import { describeZonedTime } from '../core/model/calendar';
import { groupBy, sum } from '../core/model/collections';
import { describeLength, describeRoughly } from '../core/model/duration';
import { describeLabels, labelsKey } from '../core/model/labels';
import {
  formatCount,
  formatPercent,
  formatSli,
  formatTarget,
  formatThreshold,
} from '../core/model/numbers';
import type { Waiver } from '../core/model/policy';
import {
  type AlertResult,
  type GapResult,
  outagesOf,
  type Result,
  STATUSES,
} from '../core/model/result';
import { plural } from '../core/model/text';
import { ALL_TIME, mergeSpans, overlap, secondsOf, type Span } from '../core/model/time';
import { type Shown, shownAs, statusWord } from './status';

type Named = Pick<Result, 'id' | 'group'>;

/** `checkout`, `checkout {handler=/cart}`. Not yet escaped for any format. */
export function resultTitle({ id, group }: Named): string {
  const labels = describeLabels(group);
  return labels === '' ? id : `${id} {${labels}}`;
}

/** `Checkout (zone=east)`, for readers who know the name and not the id. */
export function resultName({ name, group }: Pick<Result, 'name' | 'group'>): string {
  const labels = describeLabels(group);
  return labels === '' ? name : `${name} (${labels})`;
}

/** The same from run to run, and different for each result of one run. */
export function resultKey({ id, group }: Named): string {
  return `${id} ${labelsKey(group)}`;
}

export const WORST_TO_BEST: readonly Shown[] = [...STATUSES.slice(0, -1), 'low_budget', 'ok'];

/** By the status that is shown, then by the least budget left. */
export function worstFirst<R extends Result>(results: readonly R[]): R[] {
  const left = ({ budget }: Result): number => budget.remaining ?? 2;
  const rank = (result: Result): number => WORST_TO_BEST.indexOf(shownAs(result));
  return results.toSorted((a, b) => rank(a) - rank(b) || left(a) - left(b));
}

/** `1 critical, 12 ok`. */
export function countStatuses(results: readonly Pick<Result, 'status'>[]): string {
  const byStatus = groupBy(results, shownAs);
  return WORST_TO_BEST.flatMap((status) => {
    const count = byStatus.get(status)?.length;
    const word = statusWord(status).toLowerCase();
    const isNoun = status === 'error' || status === 'warning';
    return count ? plural(count, word, isNoun ? `${word}s` : word) : [];
  }).join(', ');
}

/** `1h/5m ≥ 14.4×`, `5m ≥ 0.1% errors`, or an immediate alert's condition. */
export function describeRule(alert: AlertResult): string {
  const { kind, window, shortWindow, threshold, condition } = alert;
  if (kind === 'immediate') return condition ?? `any in ${window}`;
  if (kind === 'rate_based') return `${window} ≥ ${formatTarget(threshold)} errors`;
  return `${shortWindow ? `${window}/${shortWindow}` : window} ≥ ${formatThreshold(threshold)}`;
}

/** Stands for a figure that is not known. */
export const UNKNOWN = '–';

/** An estimate is marked: `≈99.95%`. */
export function sliText(
  sli: number | null,
  { target, unit }: Pick<Result, 'target' | 'unit'>,
): string {
  if (sli === null) return UNKNOWN;
  return (isEstimate({ sli, unit }) ? '≈' : '') + formatSli(sli, target);
}

export function percentText(share: number | null): string {
  return share === null ? UNKNOWN : formatPercent(share);
}

export function countText(count: number | null): string {
  return count === null ? UNKNOWN : formatCount(count);
}

type Figures = Pick<Result, 'sli' | 'unit'>;

export function isEstimate({ sli, unit }: Figures): boolean {
  return sli !== null && (unit === 'estimates' || unit === 'ratio');
}

/** Says that the figures are estimates, if they are. */
export function describeEstimate(figures: Figures): string | undefined {
  if (!isEstimate(figures)) return undefined;
  return 'The figures are estimates (≈), not counted event by event.';
}

/** The time with every target down, outside maintenance and off-hours. */
export function outageSeconds(
  period: { readonly gaps: readonly GapResult[] },
  within = ALL_TIME,
): number {
  return sum(mergeSpans(outagesOf(period).map(spanOfGap)).map((gap) => overlap(gap, within)));
}

export function spanOfGap({ start, end }: Pick<GapResult, 'start' | 'end'>): Span {
  return { start: secondsOf(start), end: secondsOf(end) };
}

/** `waived until 2026-07-01 18:00 UTC by ana: Security fix`. Not yet escaped for any format. */
export function describeWaiver({ reason, until, approvedBy }: Waiver, timezone?: string): string {
  const term =
    until === null ? 'for this run' : `until ${describeZonedTime(until, undefined, timezone)}`;
  return `waived ${term}${approvedBy ? ` by ${approvedBy}` : ''}: ${reason.replace(/\.$/, '')}`;
}

/** When a budget that is below its minimum comes back, as a sentence to follow another. */
export function recoverySuffix({ budget: { recoversAt, basis }, period }: Result): string {
  if (!recoversAt) return '';
  const time = describeZonedTime(recoversAt, undefined, period.timezone);
  const when = `${time}, in ${describeLength(period.end, recoversAt)}`;
  return basis
    ? ` The budget recovers with the next period, at ${when}.`
    : ` With errors at their usual level, the budget recovers by ${when}.`;
}

/** What qualifies the figures of a check's result, and of a report's. */
interface Qualified extends Figures, Pick<Result, 'notes' | 'waiver'> {
  readonly period: Pick<Result['period'], 'gaps' | 'timezone'>;
}

/** For formats that have no room for notes: `estimated`, `1h 40m of outage`, `uncertain counts`. */
export function caveatsOf(result: Qualified): string[] {
  const outage = outageSeconds(result.period);
  return [
    isEstimate(result) && 'estimated',
    outage > 0 && `${describeRoughly(outage)} of outage`,
    result.notes.some(({ code }) => code === 'uncertain_counts') && 'uncertain counts',
    result.waiver !== undefined && describeWaiver(result.waiver, result.period.timezone),
  ].filter((caveat) => caveat !== false);
}

/** A result's caveats as the end of a line, for formats without notes: ` (estimated)`. */
export function caveatSuffix(result: Qualified): string {
  const caveats = caveatsOf(result);
  return caveats.length > 0 ? ` (${caveats.join(', ')})` : '';
}

export const GAP_NAMES: Record<GapResult['cause'], string> = {
  targets_down: 'Every target down',
  no_targets: 'No target',
  no_samples: 'No samples',
};

/** `400`, or `108,300 (108,000 charged)` when some were charged for outages and not counted. */
export function describeBad({ bad, charged }: Pick<Result, 'bad' | 'charged'>): string {
  return countText(bad) + (charged ? ` (${formatCount(charged)} charged)` : '');
}

/** `400 bad of 9,000, 300 of them charged`. A ready ratio has no counts. */
export function describeCounts(
  counts: Pick<Result, 'bad' | 'total' | 'charged'>,
): string | undefined {
  const { bad, total, charged } = counts;
  if (bad === null || !total) return undefined;
  if (charged === total) return `${formatCount(bad)} bad, all charged at the usual traffic`;
  const part = charged ? `, ${formatCount(charged)} of them charged` : '';
  return `${formatCount(bad)} bad of ${formatCount(total)}${part}`;
}
