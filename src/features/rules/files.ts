import { stringify } from 'yaml';
import { UsageError } from '../../core/model/diagnostic';
import type { Slo } from '../../core/model/slo';
import { printable } from '../../core/model/text';
import { rulesFor } from './groups';
import { prometheusRuleOf } from './resources';
import type { RuleFiles } from './types';

const HOW_TO_LOAD = [
  'Prometheus loads only the objects that match its ruleSelector, which this command shows:',
  "  kubectl get prometheus -A -o 'jsonpath={.items[*].spec.ruleSelector}'",
  'With kube-prometheus-stack, add --resource-label release=NAME, with the name of its Helm release.',
];

const MIMIR_GROUPS = 70;

export function ruleFilesFor(slos: readonly Slo[], interval?: number): RuleFiles {
  const { groups, warnings } = rulesFor(slos, interval);
  if (groups.length === 0) throw new UsageError('no SLO can have rules', warnings);
  const limits = warnings.map(({ message }) => printable(message));
  if (groups.length > MIMIR_GROUPS) {
    limits.push(
      `There are ${groups.length} groups. Mimir takes ${MIMIR_GROUPS} unless ruler_max_rule_groups_per_tenant is raised.`,
    );
  }
  return {
    warnings,
    forPrometheus: () => render(limits, [{ groups }]),
    forKubernetes: (options) =>
      render(
        [...HOW_TO_LOAD, ...limits],
        slos.flatMap((slo) => prometheusRuleOf(slo, options, interval) ?? []),
      ),
  };
}

function render(comments: readonly string[], documents: readonly object[]): string {
  const head = ['Written by `slo rules`. Change the specs, not this file.', ...comments];
  // Prometheus and Kubernetes read YAML 1.1, in which a bare `no` is not text.
  const options = { version: '1.1', lineWidth: 0, aliasDuplicateObjects: false } as const;
  const yaml = documents.map((document) => stringify(document, options)).join('---\n');
  return head.map((comment) => `# ${comment}\n`).join('') + yaml;
}
