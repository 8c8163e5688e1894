/** The sentence on why a result has its status. */
import { describeRoughly } from '../core/model/duration';
import {
  formatBurnRate,
  formatCount,
  formatPercent,
  formatSli,
  formatTarget,
  formatThreshold,
} from '../core/model/numbers';
import {
  type AlertResult,
  type Assessment,
  loudestOf,
  missedWarnBudget,
  ongoingOutagesOf,
  type Result,
} from '../core/model/result';
import type { Slo } from '../core/model/slo';
import { DAY, HOUR } from '../core/model/time';

/** The last hour says little about a time further off than this. */
export const IMMINENT = 30 * DAY;

/** For an SLO, and for a composite. */
const OUTAGES = {
  down: ['every target is down', "a member's targets are all down"],
  absent: ['there is no target', 'a member has no target'],
};

export function describeAssessment(assessment: Assessment, slo: Slo, timezone?: string): Result {
  const { id, name, group, labels, status, severity, notes, uncertainty, ...rest } = assessment;
  const cause = status === 'error' || status === 'no_data' ? notes[0] : undefined;
  const reason = cause?.message ?? reasonFor(assessment, slo);
  const period = { ...rest.period, ...(timezone && { timezone }) };
  const result = { id, name, group, labels, status, severity, reason, ...rest, period, notes };
  const likelier = { status, reason };
  return uncertainty ? { ...result, uncertainty: { ...uncertainty, likelier } } : result;
}

function reasonFor(assessment: Assessment, slo: Slo): string {
  const alert = loudestOf(assessment.alerts.filter(isAtThreshold));
  const clauses =
    assessment.status === 'exhausted'
      ? [
          assessment.budget.basis ? outlook(assessment, false) : overspending(assessment),
          alert && describeAlert(alert),
        ]
      : [alert && describeAlert(alert), outlook(assessment, alert !== undefined)];
  const [down] = ongoingOutagesOf(assessment);
  const outage =
    down && OUTAGES[down.cause === 'no_targets' ? 'absent' : 'down'][assessment.members ? 1 : 0];
  return sentence([outage, ...clauses, weakestLink(assessment, slo)].filter(Boolean).join('; '));
}

/** An outage makes a rule fire below its threshold too, and then the rule's figures explain nothing. */
function isAtThreshold({ value, threshold }: AlertResult): boolean {
  return (value ?? 0) >= threshold;
}

export function sentence(text: string): string {
  return `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;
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

function outlook(assessment: Assessment, isBurning: boolean): string | undefined {
  const { budget, sli } = assessment;
  const { remaining, hoursToExhaustion } = budget;
  if (remaining === null || sli === null) {
    return isBurning ? undefined : 'no events so far, so none of the budget is spent';
  }
  const name = budget.basis ? "the whole period's budget" : 'the budget';
  if (remaining < 0 && budget.provisional) {
    return 'the failures so far are over budget, but too few to tell from chance';
  }
  if (remaining < 0) return `${name} is overspent by ${formatPercent(-remaining)}`;
  const limit = missedWarnBudget(assessment);
  const warning = limit === undefined ? '' : ` (warning below ${formatTarget(limit)})`;
  const left = `${formatPercent(remaining, limit)} of ${name} is left${warning}`;
  if (!isBurning || !hoursToExhaustion || hoursToExhaustion * HOUR > IMMINENT) return left;
  return `${left}, enough for ${describeRoughly(hoursToExhaustion * HOUR)} at the last hour's rate`;
}

function overspending({ sli, bad, charged, budget, target }: Assessment): string {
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

function weakestLink({ members }: Assessment, { indicator, target }: Slo): string | undefined {
  const weakest = members?.find((member) => member.weakest);
  if (weakest === undefined || indicator.kind !== 'composite') return undefined;
  const role = indicator.method === 'journey' ? 'weakest step' : 'costliest member';
  return `the ${role} is ${weakest.id} at ${formatSli(weakest.sli ?? 0, target)}`;
}
