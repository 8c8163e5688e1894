/** The budget ahead: over the whole of a calendar period, and when a low one comes back. */
import { chunks, sum } from '../model/collections';
import { excludedSpans, periodSpan, wholePeriod } from '../model/period';
import type { Slo } from '../model/slo';
import { HOUR, mergeSpans, overlap, type Span } from '../model/time';
import { gridBoundaries, intervalsOf } from '../model/timeline';
import { historySpan, withSchedule } from './boundaries';
import { remainingBudget } from './budget';
import { badShare, type Counts, sumCounts } from './counts';
import type { WindowCounter } from './window-counter';

/** The usual error ratio is the median of this many parts of the history: days, in a month. */
const PARTS = 30;

/** The bad events of a calendar period so far, and all the events that it is expected to have. */
export function projectedCounts(slo: Slo, counter: WindowCounter, at: number): Counts {
  const { total, bad } = counter.count(periodSpan(slo.period, at));
  const { end } = wholePeriod(slo.period, at);
  return { total: total + expectedTraffic(slo, counter, { start: at, end })(end), bad };
}

/** The counts that the status and the gate go by. */
export function judgedCounts(slo: Slo, counter: WindowCounter, period: Span): Counts {
  return slo.budgetBasis ? projectedCounts(slo, counter, period.end) : counter.count(period);
}

/** What `recoveryTime` needs: every hour of the history. */
export function recoveryBoundaries(slo: Slo, at: number): number[] {
  const hours = gridBoundaries(historySpan(slo, at), HOUR);
  return withSchedule(slo, [...hours, periodSpan(slo.period, at).start]);
}

/**
 * The first hour at which the budget is back at `minimum`, if traffic keeps its mean and errors
 * return to their usual ratio. Null when that ratio is itself too high for a rolling period. A
 * calendar period recovers at its end at the latest.
 */
export function recoveryTime(
  slo: Slo,
  counter: WindowCounter,
  at: number,
  minimum: number,
): number | null {
  const { period, target } = slo;
  const isRolling = period.kind === 'rolling';
  const end = isRolling ? at + period.length : wholePeriod(period, at).end;
  // A rolling period is tried at the times when its start is at a boundary of the counter.
  const times = isRolling
    ? gridBoundaries(periodSpan(period, at), HOUR).map((start) => start + period.length)
    : gridBoundaries({ start: at, end }, HOUR).slice(0, -1);
  const trafficUntil = expectedTraffic(slo, counter, { start: at, end });
  const ratio = usualErrorRatio(counter, historySpan(slo, at));
  const { start } = periodSpan(period, at);
  const hasRecovered = (time: number): boolean => {
    const kept = counter.count({ start: isRolling ? time - period.length : start, end: at });
    const total = trafficUntil(time);
    const counts = sumCounts([kept, { total, bad: total * ratio }]);
    return (remainingBudget(counts, target) ?? 1) >= minimum;
  };
  return times.find(hasRecovered) ?? (isRolling ? null : end);
}

/** The events from the start of `future` up to a time in it, at the mean rate of the history. */
function expectedTraffic(slo: Slo, counter: WindowCounter, future: Span): (end: number) => number {
  const history = historySpan(slo, future.start);
  const excluded = excludedSpans(slo, { start: history.start, end: future.end });
  const lengthOf = (span: Span): number =>
    span.end - span.start - sum(excluded.map((one) => overlap(one, span)));
  // The time before a new service's first sample is left out of the mean, and its gaps are not.
  const { seconds, coveredSeconds } = counter.time(history);
  const gaps = sum(mergeSpans(counter.gaps).map((gap) => overlap(gap, history)));
  const length = lengthOf(history) * Math.min(1, (coveredSeconds + gaps) / seconds);
  const rate = length > 0 ? counter.count(history).total / length : 0;
  return (end) => rate * lengthOf({ start: future.start, end });
}

/** A median, so that the incident that spent the budget does not count as usual. */
function usualErrorRatio(counter: WindowCounter, history: Span): number {
  const hours = intervalsOf(gridBoundaries(history, HOUR))
    .map(counter.count)
    .filter(({ total }) => total > 0);
  const parts = chunks(hours, Math.ceil(hours.length / PARTS) || 1);
  const ratios = parts.map((part) => badShare(sumCounts(part))).sort((a, b) => a - b);
  return ratios[Math.floor((ratios.length - 1) / 2)] ?? 0;
}
