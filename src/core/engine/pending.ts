/**
 * A rule's `for`. Prometheus remembers since when a rule has fired, but a run from cron has no such
 * memory, so the rule is judged again at earlier instants of the same data.
 */
import { labelsKey } from '../model/labels';
import type { Result } from '../model/result';
import type { AlertRule, Slo } from '../model/slo';
import { listOf } from '../model/text';
import { MINUTE } from '../model/time';
import { isFiring } from './alerts';
import { boundariesFor, timeSliceLength, windowsOfRule, withSchedule } from './boundaries';
import type { WindowCounter } from './window-counter';

const MOST_INSTANTS = 10;

/** Evenly back through the rule's `for`, and no closer than a minute. */
function earlierInstants({ holdFor = 0 }: AlertRule, at: number): number[] {
  const count = Math.min(MOST_INSTANTS, Math.ceil(holdFor / MINUTE));
  return Array.from({ length: count }, (_, i) => at - Math.round((holdFor * (i + 1)) / count));
}

/** The rules that have a `for` and fire in one of the SLO's results. */
export function waitingRules({ alerts }: Slo, results: readonly Result[]): AlertRule[] {
  return alerts.filter(({ holdFor }, i) => holdFor && results.some((one) => one.alerts[i]?.firing));
}

export function pendingBoundaries(slo: Slo, rules: readonly AlertRule[], at: number): number[] {
  const slice = timeSliceLength(slo);
  const earlier = rules.flatMap((rule) => {
    const lengths = windowsOfRule(rule).flatMap((one) => [one, Math.max(one, slice)]);
    return earlierInstants(rule, at).flatMap((end) => [end, ...lengths.map((one) => end - one)]);
  });
  return withSchedule(slo, [...boundariesFor(slo, at), ...earlier]);
}

/** Without a counter for the result's group nothing is pending: an early page beats none. */
export function withPending(
  result: Result,
  slo: Slo,
  counters: readonly WindowCounter[],
  at: number,
): Result {
  const counter = counters.find(({ group }) => labelsKey(group) === labelsKey(result.group));
  const alerts = result.alerts.map((alert, i) => {
    const rule = slo.alerts[i];
    if (!alert.firing || !rule || !counter) return alert;
    const hasLasted = earlierInstants(rule, at).every((time) => isFiring(slo, counter, rule, time));
    return hasLasted ? alert : { ...alert, pending: true };
  });
  const rules = alerts
    .filter(({ pending }) => pending)
    .map((alert) => `the ${alert.severity} alert over ${alert.window} (for: ${alert.for})`);
  if (rules.length === 0) return result;
  const message = `Receivers are not told until it has fired for long enough: ${listOf(rules)}.`;
  return { ...result, alerts, notes: [...result.notes, { code: 'pending', message }] };
}
