/** The sentence on why a result has its status. */
import { describeRoughly } from '../model/duration';
import {
  formatBurnRate,
  formatCount,
  formatPercent,
  formatSli,
  formatTarget,
  formatThreshold,
} from '../model/numbers';
import {
  type AlertResult,
  IMMINENT,
  loudestOf,
  missedWarnBudget,
  ongoingOutagesOf,
  type Status,
} from '../model/result';
import type { Slo } from '../model/slo';
import { sentence } from '../model/text';
import { HOUR } from '../model/time';
import type { Figures } from './figures';

/** For an SLO, and for a composite. */
const OUTAGES = {
  down: ['every target is down', "a member's targets are all down"],
  absent: ['there is no target', 'a member has no target'],
};

export function reasonFor(figures: Figures, status: Status, slo: Slo): string {
  const alert = loudestOf(figures.alerts.filter(isAtThreshold));
  const burning = alert && describeAlert(alert);
  const clauses =
    status === 'exhausted'
      ? [figures.budget.basis ? outlook(figures, false) : overspending(figures), burning]
      : [burning, outlook(figures, alert !== undefined)];
  const [down] = ongoingOutagesOf(figures);
  const outage =
    down && OUTAGES[down.cause === 'no_targets' ? 'absent' : 'down'][figures.members ? 1 : 0];
  return sentence([outage, ...clauses, weakestLink(figures, slo)].filter(Boolean).join('; '));
}

/** An outage makes a rule fire below its threshold too, and then the rule's figures explain nothing. */
function isAtThreshold({ value, threshold }: AlertResult): boolean {
  return (value ?? 0) >= threshold;
}

function describeAlert(alert: AlertResult): string {
  const { window, shortWindow, threshold, shortValue } = alert;
  const value = alert.value ?? 0;
  switch (alert.kind) {
    case 'immediate': {
      const times = value === 1 ? 'once' : `${formatCount(value)} times`;
      return `"${alert.condition}" happened ${times} in the last ${window}`;
    }
    case 'rate_based': {
      const failed = formatPercent(value, threshold);
      return `${failed} failed in the last ${window} (alert at ${formatTarget(threshold)})`;
    }
    case 'burn_rate': {
      const over = (rate: number, length: string | null): string =>
        `${formatBurnRate(rate, threshold)} over ${length}`;
      const hasShort = shortValue !== null && shortWindow !== window;
      const rates = over(value, window) + (hasShort ? ` and ${over(shortValue, shortWindow)}` : '');
      return `burning ${rates} (alert at ${formatThreshold(threshold)})`;
    }
  }
}

function outlook(figures: Figures, isBurning: boolean): string | undefined {
  const { budget, sli } = figures;
  const { remaining, hoursToExhaustion } = budget;
  if (remaining === null || sli === null) {
    return isBurning ? undefined : 'no events so far, so none of the budget is spent';
  }
  const name = budget.basis ? "the whole period's budget" : 'the budget';
  if (remaining < 0 && budget.provisional) {
    return 'the failures so far are over budget, but too few to tell from chance';
  }
  if (remaining < 0) return `${name} is overspent by ${formatPercent(-remaining)}`;
  const limit = missedWarnBudget(figures);
  const warning = limit === undefined ? '' : ` (warning below ${formatTarget(limit)})`;
  const left = `${formatPercent(remaining, limit)} of ${name} is left${warning}`;
  if (!isBurning || !hoursToExhaustion || hoursToExhaustion * HOUR > IMMINENT) return left;
  return `${left}, enough for ${describeRoughly(hoursToExhaustion * HOUR)} at the last hour's rate`;
}

function overspending({ sli, bad, charged, budget, target }: Figures): string {
  const miss = `${formatSli(sli ?? 0, target)} is below the target of ${formatTarget(target)}`;
  const { minutes, allowedBad } = budget;
  if (minutes) {
    const spent = formatCount(minutes.allowed - minutes.remaining);
    return `${miss}: ${spent} bad minutes where ${formatCount(minutes.allowed)} are allowed`;
  }
  if (bad === null || allowedBad === null) return miss;
  // Rounding 999.6 up would allow as many as the 1,000 that were too many.
  const allowed = allowedBad >= 10 ? Math.floor(allowedBad) : Math.floor(allowedBad * 10) / 10;
  const part = charged ? ` (${formatCount(charged)} of them charged)` : '';
  return `${miss}: ${formatCount(bad)} bad${part} where the budget allows ${formatCount(allowed)}`;
}

function weakestLink({ members }: Figures, { indicator, target }: Slo): string | undefined {
  const weakest = members?.find((member) => member.weakest);
  if (weakest === undefined || indicator.kind !== 'composite') return undefined;
  const role = indicator.method === 'journey' ? 'weakest step' : 'costliest member';
  return `the ${role} is ${weakest.id} at ${formatSli(weakest.sli ?? 0, target)}`;
}
