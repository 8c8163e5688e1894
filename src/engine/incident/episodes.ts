import type { AlertResult } from '../../model/result';
import type { AlertRule, Severity, Slo } from '../../model/slo';
import { alertResult, isFiring, ruleState } from '../alerts';
import type { WindowCounter } from '../window-counter';

/** The instants in a row at which some rule of one severity fired. */
export interface Firing {
  /** The rule that fired first. */
  readonly trigger: AlertRule;
  readonly start: number;
  /** The first instant at which none fired. Null when that has not come. */
  readonly end: number | null;
  /** Each rule that took part, as it stood when it first did. */
  readonly alerts: Map<AlertRule, AlertResult>;
}

const SEVERITIES: readonly Severity[] = ['critical', 'warning'];

/** Judges the rules at each instant, as a check would have. Earliest first. */
export function replayRules(
  slo: Slo,
  counter: WindowCounter,
  instants: readonly number[],
): Firing[] {
  const firings = SEVERITIES.flatMap((severity) => {
    const rules = slo.alerts.filter((rule) => rule.severity === severity);
    const ended: Firing[] = [];
    let open: Firing | undefined;
    for (const at of instants) {
      const firing = rules.filter((rule) => isFiring(slo, counter, rule, at));
      for (const rule of firing) {
        open ??= { trigger: rule, start: at, end: null, alerts: new Map() };
        if (open.alerts.has(rule)) continue;
        open.alerts.set(rule, alertResult(rule, ruleState(slo, counter, rule, at)));
      }
      if (firing.length > 0 || open === undefined) continue;
      ended.push({ ...open, end: at });
      open = undefined;
    }
    return open === undefined ? ended : [...ended, open];
  });
  return firings.sort((a, b) => a.start - b.start);
}
