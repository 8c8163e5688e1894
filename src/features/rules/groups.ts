import type { Diagnostic } from '../../core/model/diagnostic';
import { formatDuration } from '../../core/model/duration';
import type { Slo } from '../../core/model/slo';
import { printable } from '../../core/model/text';
import { type AlertingRule, alertsOf } from './alerts';
import { groupLabels } from './labels';
import { limitsOf, obstacleOf } from './limits';
import { outageAlertsOf } from './outages';
import { type RecordingRule, recordsOf } from './records';

export interface RuleGroup {
  readonly name: string;
  readonly interval?: string;
  readonly rules: readonly (RecordingRule | AlertingRule)[];
}

interface Rules {
  readonly groups: readonly RuleGroup[];
  /** What the rules cannot express. */
  readonly warnings: readonly Diagnostic[];
}

/** One group for each SLO, so that its alerts read the figures of the same evaluation. */
export function rulesFor(slos: readonly Slo[], interval?: number): Rules {
  const groups: RuleGroup[] = [];
  const warnings: Diagnostic[] = [];
  for (const slo of slos) {
    const obstacle = obstacleOf(slo);
    const group = obstacle === undefined ? groupOf(slo, interval) : undefined;
    if (group) groups.push(group);
    const limits = group ? limitsOf(slo, group.rules) : [`no rules are written: ${obstacle}`];
    for (const limit of limits) {
      const message = `${slo.id}: ${limit}`;
      warnings.push({ level: 'warning', code: 'rule_limit', message, location: slo.location });
    }
  }
  return { groups, warnings };
}

function groupOf(slo: Slo, interval: number | undefined): RuleGroup {
  const groups = groupLabels(slo);
  return {
    name: `slo:${printable(slo.id)}`,
    ...(interval !== undefined && { interval: formatDuration(interval) }),
    rules: [...recordsOf(slo, groups), ...alertsOf(slo, groups), ...outageAlertsOf(slo, groups)],
  };
}
