/** When a low budget comes back. */
import { chunks } from '../model/collections';
import { periodSpan, wholePeriod } from '../model/period';
import type { Slo } from '../model/slo';
import { HOUR, type Span } from '../model/time';
import { gridBoundaries, intervalsOf } from '../model/timeline';
import { historySpan, withSchedule } from './boundaries';
import { expectedTraffic, remainingBudget } from './budget';
import { badShare, sumCounts } from './counts';
import type { WindowCounter } from './window-counter';

/** The usual error ratio is the median of this many parts of the history: days, in a month. */
const PARTS = 30;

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

/** A median, so that the incident that spent the budget does not count as usual. */
function usualErrorRatio(counter: WindowCounter, history: Span): number {
  const hours = intervalsOf(gridBoundaries(history, HOUR))
    .map(counter.count)
    .filter(({ total }) => total > 0);
  const parts = chunks(hours, Math.ceil(hours.length / PARTS) || 1);
  const ratios = parts.map((part) => badShare(sumCounts(part))).sort((a, b) => a - b);
  return ratios[Math.floor((ratios.length - 1) / 2)] ?? 0;
}
