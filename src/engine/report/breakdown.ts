import { sum } from '../../model/collections';
import { denoise } from '../../model/numbers';
import type { Breakdown, BreakdownPart } from '../../model/period-report';
import type { Slo } from '../../model/slo';
import type { Span } from '../../model/time';
import { errorRatio } from '../budget';
import { categoryResults } from '../figures';
import type { WindowCounter } from '../window-counter';
import { spentBy } from './history';

export interface Part {
  readonly value: string | null;
  readonly total: number | null;
  readonly bad: number;
}

const MOST_PARTS = 8;

/** By a composite's members or by the spec's error categories, which need no further query. */
export function ownBreakdowns(slo: Slo, counter: WindowCounter, span: Span): Breakdown[] {
  const { indicator } = slo;
  const all = counter.count(span);
  if (all.bad <= 0) return [];
  if (indicator.kind === 'composite') {
    const isJourney = indicator.method === 'journey';
    const costs = counter.members.map(({ slo: { id }, weight, counter: own }) => {
      const counts = own.count(span);
      return { id, cost: isJourney ? (errorRatio(counts) ?? 0) : counts.bad * weight };
    });
    const scale = all.bad / sum(costs.map(({ cost }) => cost));
    const parts = costs.map(({ id, cost }) => ({ value: id, total: null, bad: cost * scale }));
    return [breakdownOf(isJourney ? 'step' : 'member', parts, slo, counter, span)];
  }
  const parts = categoryResults(slo, counter, span).map(({ name, bad }) => {
    return { value: name, total: null, bad };
  });
  return parts.length > 0 ? [breakdownOf('budget category', parts, slo, counter, span)] : [];
}

/** As each value of a status is. */
export function isAllOrNothing({ total, bad }: Part): boolean {
  return bad <= 0 || bad >= (total ?? 0);
}

/** The largest parts, and one more for all the bad events that are in none of them. */
export function breakdownOf(
  label: string,
  parts: readonly Part[],
  slo: Slo,
  counter: WindowCounter,
  span: Span,
): Breakdown {
  const all = counter.count(span);
  const hasTraffic = !parts.every(isAllOrNothing);
  const listed = parts
    .filter(({ bad }) => bad > 0)
    .sort((a, b) => b.bad - a.bad)
    .slice(0, MOST_PARTS);
  const rest = { value: null, total: null, bad: all.bad - sum(listed.map(({ bad }) => bad)) };
  const partOf = ({ value, total, bad }: Part): BreakdownPart => ({
    value,
    bad: counter.unit === 'ratio' ? null : denoise(bad),
    share: denoise(Math.min(1, bad / all.bad)),
    trafficShare: hasTraffic && total !== null ? denoise(total / all.total) : null,
    spent: spentBy(bad, slo, counter, span),
  });
  return { label, parts: [...listed, ...(rest.bad > all.bad * 1e-6 ? [rest] : [])].map(partOf) };
}
