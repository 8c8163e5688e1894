/** A report over a span that is not the SLO's period still charges failures to the SLO's own budget. */
import { allowedBad, budgetCounts, remainingBudget } from '../../core/engine/budget';
import { coverageOf } from '../../core/engine/data-quality';
import type { WindowCounter } from '../../core/engine/window-counter';
import { sum } from '../../core/model/collections';
import { denoise } from '../../core/model/numbers';
import { describePeriod, periodSpan, wholePeriod } from '../../core/model/period';
import type { Period } from '../../core/model/slo';
import { clipSpans, type Span } from '../../core/model/time';
import type { ReportedSlo } from './period';
import type { BreakdownPart, OwnBudget } from './types';

/**
 * The SLO's own periods as they stood at the end of the span: the rolling one, or each calendar
 * period that the span touches. None when the span is that period itself.
 */
export function ownPeriodsOf(period: Period, span: Span): Span[] {
  const periods = period.kind === 'rolling' ? [periodSpan(period, span.end)] : [];
  for (let time = span.start; period.kind === 'calendar' && time < span.end;) {
    const { start, end } = wholePeriod(period, time);
    periods.push({ start, end: (time = Math.min(end, span.end)) });
  }
  const isSame = periods.length === 1 && periods[0]?.start === span.start;
  return isSame || span.end === span.start ? [] : periods;
}

/** What bad events of some time took of the reported period's budget, and of the SLO's own. */
export type CostsOf = (bad: number, time: Span) => Pick<BreakdownPart, 'spent' | 'cost'>;

/** `counter` is over the report's span, and `own` over the SLO's own periods. */
export function ownBudgetOf(
  { own: slo, span }: ReportedSlo,
  counter?: WindowCounter,
  own?: WindowCounter,
): { ownBudget: OwnBudget; ownCostOf: (bad: number, time: Span) => number | null } {
  const { period, target } = slo;
  const periods = ownPeriodsOf(period, span);
  // A calendar period that is still running has the budget of all its expected traffic.
  const counts = periods.map((one) => {
    const hasEnded = wholePeriod(period, one.start).end === one.end;
    return own && (hasEnded ? own.count(one) : budgetCounts(slo, own, one));
  });
  const badIn = (time?: Span): number => (time && counter?.count(time).bad) ?? 0;
  const ownCostOf = (bad: number, time: Span): number | null => {
    const shares = periods.map((one, i) => {
      const part = badIn(period.kind === 'rolling' ? time : clipSpans([time], one)[0]);
      return part && part / (counts[i] ? allowedBad(counts[i], target) : 0);
    });
    const each = sum(shares) / (badIn(time) || 1);
    return own && counter && Number.isFinite(each) ? denoise(bad * each) : null;
  };
  const latest = counts.at(-1);
  const ownBudget = {
    period: describePeriod(period),
    spent: ownCostOf(badIn(span), span),
    remaining: latest ? remainingBudget(latest, target) : null,
    coverage: own ? coverageOf(own, periods.at(-1) ?? span) : null,
  };
  return { ownBudget, ownCostOf };
}
