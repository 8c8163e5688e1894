import { stringify } from 'yaml';
import type { Labels } from '../../core/model/labels';
import { printable } from '../../core/model/text';
import type { Rules } from './groups';

interface Metadata {
  readonly name: string;
  readonly namespace?: string;
  readonly labels?: Labels;
}

export function renderRuleFile(rules: Rules): string {
  return render(rules, { groups: rules.groups });
}

/** For the Prometheus Operator. */
export function renderPrometheusRule(rules: Rules, metadata: Metadata): string {
  const type = { apiVersion: 'monitoring.coreos.com/v1', kind: 'PrometheusRule' };
  return render(rules, { ...type, metadata, spec: { groups: rules.groups } });
}

function render({ warnings }: Rules, content: object): string {
  const comments = [
    'Written by `slo rules`. Change the specs, not this file.',
    ...warnings.map(({ message }) => printable(message)),
  ];
  // Prometheus and Kubernetes read YAML 1.1, in which a bare `no` is not text.
  const yaml = stringify(content, { version: '1.1', lineWidth: 0, aliasDuplicateObjects: false });
  return comments.map((comment) => `# ${comment}\n`).join('') + yaml;
}
