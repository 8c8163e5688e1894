import { formatDuration } from '../model/duration';
import { formatTarget, formatThreshold } from '../model/numbers';
import type { AlertRule } from '../model/slo';

/** When a rule fires, as a clause: `the burn rate is at least 14.4× over both 1h and 5m`. */
export function describeRule(rule: AlertRule): string {
  const window = formatDuration(rule.window);
  switch (rule.kind) {
    case 'burn_rate': {
      const level = `${rule.strict ? 'above' : 'at least'} ${formatThreshold(rule.threshold)}`;
      const short = rule.shortWindow === null ? undefined : formatDuration(rule.shortWindow);
      return `the burn rate is ${level} over ${short ? `both ${window} and ${short}` : window}`;
    }
    case 'rate_based':
      return `at least ${formatTarget(rule.threshold)} of events are bad over ${window}`;
    case 'immediate':
      return `"${rule.condition}" happened in the last ${window}`;
  }
}
