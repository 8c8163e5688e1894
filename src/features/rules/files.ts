import { UsageError } from '../../core/model/diagnostic';
import type { Slo } from '../../core/model/slo';
import { rulesFor } from './groups';
import { renderPrometheusRule, renderRuleFile } from './render';
import type { RuleFiles } from './types';

export function ruleFilesFor(slos: readonly Slo[], interval?: number): RuleFiles {
  const rules = rulesFor(slos, interval);
  if (rules.groups.length === 0) throw new UsageError('no SLO can have rules', rules.warnings);
  return {
    warnings: rules.warnings,
    forPrometheus: () => renderRuleFile(rules),
    forKubernetes: ({ name = 'slo', namespace, labels } = {}) =>
      renderPrometheusRule(rules, { name, namespace, labels }),
  };
}
