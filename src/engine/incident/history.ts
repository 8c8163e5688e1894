import type { HistoryPoint, Outlook } from '../../model/inspection';
import { periodLength, periodSpan } from '../../model/period';
import type { Slo } from '../../model/slo';
import { formatInstant, HOUR } from '../../model/time';
import { spanOf } from '../../model/timeline';
import { burnRate, hoursToExhaustion, remainingBudget, shownCounts } from '../budget';
import { countIntervals } from '../counts';
import type { WindowCounter } from '../window-counter';
import type { Incident } from './detect';

interface InspectedCounters {
  /** The events that meet the conditions of `--where`. */
  readonly part: WindowCounter;
  /** All the events of the group, which make up its budget. */
  readonly whole: WindowCounter;
}

/** With fewer bad events than this in its last hour, all of an incident is the better guide. */
const ENOUGH_FOR_A_RATE = 10;

/** The burn rate of `part` in each interval, and the budget that `whole` had left at its end. */
export function historyOf(
  slo: Slo,
  boundaries: readonly number[],
  { part, whole }: InspectedCounters,
): HistoryPoint[] {
  return countIntervals(boundaries, part).map((interval) => {
    const { seconds, coveredSeconds } = part.time(interval);
    const isGap = seconds > 0 && coveredSeconds === 0 && interval.total === 0;
    return {
      start: formatInstant(interval.start),
      end: formatInstant(interval.end),
      isGap,
      ...(isGap ? { total: null, bad: null } : shownCounts(interval, part.unit)),
      burnRate: burnRate(interval, slo.target),
      remaining: remainingBudget(whole.count(periodSpan(slo.period, interval.end)), slo.target),
    };
  });
}

/** How fast the incident's last hour burned, or all of it when it is younger. */
export function outlookOf(
  slo: Slo,
  incident: Incident,
  boundaries: readonly number[],
  { part, whole }: InspectedCounters,
): Outlook {
  const { end: at } = spanOf(boundaries);
  const from = Math.max(incident.onset ?? incident.start, incident.end - HOUR);
  const lately = { start: boundaries.find((time) => time >= from) ?? at, end: at };
  const recent = part.count(lately);
  const burn = burnRate(recent.bad >= ENOUGH_FOR_A_RATE ? recent : incident, slo.target) ?? 0;
  // The budget is the whole SLO's, whichever part of it is looked at.
  const drain = part === whole ? burn : burnRate(whole.count(lately), slo.target);
  const remaining = remainingBudget(whole.count(periodSpan(slo.period, at)), slo.target);
  const hours = hoursToExhaustion(remaining, drain, periodLength(slo.period, at));
  return { burnRate: burn, hoursToExhaustion: hours };
}
