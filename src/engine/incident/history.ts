import type { HistoryPoint, IncidentSummary, Outlook } from '../../model/inspection';
import { denoise } from '../../model/numbers';
import { periodLength, periodSpan } from '../../model/period';
import type { Slo } from '../../model/slo';
import { formatInstant, HOUR } from '../../model/time';
import { intervalsOf, spanOf } from '../../model/timeline';
import { burnRate, hoursToExhaustion, remainingBudget, shownCounts } from '../budget';
import type { WindowCounter } from '../window-counter';
import type { Incident } from './incidents';
import type { Slice } from './tally';

interface Meters {
  readonly part: WindowCounter;
  readonly whole: WindowCounter;
}

/** With fewer bad events than this in its last hour, all of an incident is the better guide. */
const ENOUGH_FOR_A_RATE = 10;

export function slicesBetween(boundaries: readonly number[], counter: WindowCounter): Slice[] {
  return intervalsOf(boundaries).map((span) => ({ ...span, ...counter.count(span) }));
}

/** The burn rate of `part` in each slice, and the budget that `whole` had left at its end. */
export function historyOf(
  slo: Slo,
  boundaries: readonly number[],
  { part, whole }: Meters,
): HistoryPoint[] {
  return slicesBetween(boundaries, part).map((slice) => {
    const { counted, coveredSeconds } = part.time(slice);
    const isGap = counted > 0 && coveredSeconds === 0 && slice.total === 0;
    return {
      start: formatInstant(slice.start),
      end: formatInstant(slice.end),
      isGap,
      ...(isGap ? { total: null, bad: null } : shownCounts(slice, part.unit)),
      burnRate: burnRate(slice, slo.target),
      remaining: remainingBudget(whole.count(periodSpan(slo.period, slice.end)), slo.target),
    };
  });
}

/** How fast the incident's last hour burned, or all of it when it is younger. */
export function outlookOf(
  slo: Slo,
  incident: Incident,
  boundaries: readonly number[],
  { part, whole }: Meters,
): Outlook {
  const { end: at } = spanOf(boundaries);
  const from = Math.max(incident.onset ?? incident.start, incident.end - HOUR);
  const lately = { start: boundaries.find((cut) => cut >= from) ?? at, end: at };
  const recent = part.count(lately);
  const burn = burnRate(recent.bad >= ENOUGH_FOR_A_RATE ? recent : incident, slo.target) ?? 0;
  // The budget is the whole SLO's, whichever part of it is looked at.
  const drain = part === whole ? burn : burnRate(whole.count(lately), slo.target);
  const remaining = remainingBudget(whole.count(periodSpan(slo.period, at)), slo.target);
  const hours = hoursToExhaustion(remaining, drain, periodLength(slo.period, at));
  return { burnRate: burn, hoursToExhaustion: hours };
}

/** What a number of bad events is measured against. */
export interface Yardstick {
  readonly target: number;
  /** The bad events that a period allows. */
  readonly budget: number;
  readonly unit: WindowCounter['unit'];
}

export function costOf(bad: number, { budget }: Yardstick): number | null {
  return budget > 0 ? denoise(bad / budget) : null;
}

export function summaryOf(incident: Incident, yardstick: Yardstick): IncidentSummary {
  return {
    start: formatInstant(incident.onset ?? incident.start),
    end: incident.ongoing ? null : formatInstant(incident.end),
    ...shownCounts(incident, yardstick.unit),
    burnRate: burnRate(incident, yardstick.target) ?? 0,
    cost: costOf(incident.bad, yardstick),
  };
}
