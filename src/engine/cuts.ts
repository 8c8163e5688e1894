import { unique } from '../model/collections';
import { periodLength, periodSpan } from '../model/period';
import { excludedSpans } from '../model/schedule';
import type { Slo } from '../model/slo';
import { HOUR, type Span } from '../model/time';
import { sortedCuts, spanOf } from '../model/timeline';
import { lastSpan } from './counts';

/** Every cut that judging at `at` needs, and no other: each may cost a query. */
export function cutsFor(slo: Slo, at: number): number[] {
  const lengths = [...windowsOf(slo), ...silenceLimits(slo, at)];
  const starts = lengths.map((length) => lastSpan(length, at).start);
  const cuts = sortedCuts([periodSpan(slo.period, at).start, ...starts, at]);
  return sortedCuts([...cuts, ...scheduleCuts(slo, spanOf(cuts))]);
}

/** Where maintenance and business hours begin and end, those of a composite's members too. */
export function scheduleCuts(slo: Slo, span: Span): number[] {
  return [
    ...excludedSpans(slo, span).flatMap(({ start, end }) => [start, end]),
    ...membersOf(slo).flatMap((member) => scheduleCuts(member, span)),
  ];
}

/** One hour and every window of a rule, shortest first. */
export function windowsOf({ alerts }: Slo): number[] {
  const windows = alerts.flatMap((rule) =>
    rule.kind === 'burn_rate' ? [rule.window, rule.shortWindow ?? rule.window] : [rule.window],
  );
  return unique([HOUR, ...windows]).sort((a, b) => a - b);
}

/** The longest that an SLO may go without a sample. A time slice gives one only when it ends. */
export function silenceLimit({ staleAfter, indicator, period }: Slo, at: number): number {
  const every = 'every' in indicator ? indicator.every : 0;
  return Math.min(Math.max(staleAfter, every), periodLength(period, at));
}

function silenceLimits(slo: Slo, at: number): number[] {
  if (slo.indicator.kind !== 'composite') return [silenceLimit(slo, at)];
  return membersOf(slo).flatMap((member) => silenceLimits(member, at));
}

function membersOf({ indicator }: Slo): Slo[] {
  return indicator.kind === 'composite' ? indicator.members.map(({ slo }) => slo) : [];
}
