import { isDeepStrictEqual } from 'node:util';
import { formatDuration } from '../../core/model/duration';
import { describeLabels } from '../../core/model/labels';
import { denoise } from '../../core/model/numbers';
import { complement } from '../../core/model/percent';
import type { AlertRule, Slo } from '../../core/model/slo';
import { listOf } from '../../core/model/text';
import { formatSelector } from '../../core/promql/selector';
import { describeRule } from '../rules';
import { changedItems } from './items';
import type { Difference } from './types';

/** A rule that is gone is a loosening, unless one that is left fires whenever it would have. */
export function alertDifferences(before: Slo, after: Slo): Difference[] {
  const isCovered = (rule: AlertRule, own: Slo, other: Slo): boolean => {
    // A burn rate is relative to the target, so a stricter target makes up for a higher threshold.
    const scale = Math.min(1, complement(other.target) / complement(own.target));
    return other.alerts.some((one) => firesAsReadily(one, rule, scale));
  };
  return changedItems('alert', before.alerts, after.alerts, describeAlert, {
    removed: (rule) => (isCovered(rule, before, after) ? 'neutral' : 'looser'),
    added: (rule) => (isCovered(rule, after, before) ? 'neutral' : 'stricter'),
    pairBy: ({ kind, window }) => `${kind} ${window}`,
  });
}

function firesAsReadily(rule: AlertRule, other: AlertRule, scale: number): boolean {
  if (rule.severity === 'warning' && other.severity === 'critical') return false;
  if ((rule.holdFor ?? 0) > (other.holdFor ?? 0)) return false;
  if (rule.kind === 'immediate' && other.kind === 'immediate') {
    return rule.window >= other.window && isDeepStrictEqual(rule.selector, other.selector);
  }
  if (rule.window > other.window) return false;
  if (rule.kind === 'rate_based' && other.kind === 'rate_based') {
    return rule.threshold <= other.threshold;
  }
  if (rule.kind !== 'burn_rate' || other.kind !== 'burn_rate') return false;
  return (
    denoise(rule.threshold * scale) <= denoise(other.threshold) &&
    (rule.shortWindow === null || other.shortWindow !== null)
  );
}

function describeAlert(rule: AlertRule): string {
  return [
    `${rule.severity} when ${describeRule(rule)}`,
    rule.kind === 'immediate' && `as counted by ${formatSelector(rule.selector)}`,
    rule.holdFor && `for ${formatDuration(rule.holdFor)}`,
    rule.routing && describeLabels(rule.routing),
    rule.notify.length > 0 && `to ${listOf(rule.notify)}`,
  ]
    .filter(Boolean)
    .join(', ');
}
