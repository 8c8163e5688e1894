/** A report over a span that is not the SLO's period still charges failures to the SLO's own budget. */
import { allowedBad, budgetCounts, remainingBudget } from '../../core/engine/budget';
import { coverageOf } from '../../core/engine/data-quality';
import type { WindowCounter } from '../../core/engine/window-counter';
import { sum } from '../../core/model/collections';
import { denoise } from '../../core/model/numbers';
import { describePeriod, periodSpan, wholePeriod } from '../../core/model/period';
import type { Period, Slo } from '../../core/model/slo';
import { clipSpans, type Span } from '../../core/model/time';
import type { OwnBudget } from './types';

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

/** The share of the SLO's own budget that one bad event in this time takes. Null when unknown. */
export type Price = (span: Span) => number | null;

/** `counter` is over the report's span, and `own` over the SLO's own periods. */
export function ownBudgetOf(
  slo: Slo,
  span: Span,
  counter?: WindowCounter,
  own?: WindowCounter,
): { ownBudget: OwnBudget; price: Price } {
  const { period, target } = slo;
  const periods = ownPeriodsOf(period, span);
  const last = periods.at(-1) ?? span;
  // A calendar period that is still running has the budget of all its expected traffic.
  const counts = periods.map((one) => {
    const hasEnded = wholePeriod(period, one.start).end === one.end;
    return own && (hasEnded ? own.count(one) : budgetCounts(slo, own, one));
  });
  const latest = counts.at(-1);
  const costOf = (time: Span): number =>
    sum(
      periods.map((one, i) => {
        const [part] = period.kind === 'rolling' ? [time] : clipSpans([time], one);
        const bad = part && counter?.count(part).bad;
        return bad ? bad / (counts[i] ? allowedBad(counts[i], target) : 0) : 0;
      }),
    );
  const price: Price = (time) => {
    const each = costOf(time) / (counter?.count(time).bad || 1);
    return own && counter && Number.isFinite(each) ? each : null;
  };
  return {
    price,
    ownBudget: {
      period: describePeriod(period),
      spent: price(span) === null ? null : denoise(costOf(span)),
      remaining: latest ? remainingBudget(latest, target) : null,
      coverage: own ? coverageOf(own, last) : null,
    },
  };
}

export function priced(bad: number, price: number | null): number | null {
  return price === null ? null : denoise(bad * price);
}
