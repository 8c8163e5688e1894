import type { Diagnostic } from '../../core/model/diagnostic';
import type { Labels } from '../../core/model/labels';

export interface RuleFiles {
  /** What the rules cannot express. */
  readonly warnings: readonly Diagnostic[];
  /** YAML for `rule_files` in prometheus.yml. */
  forPrometheus(): string;
  /** YAML of a PrometheusRule, for the Prometheus Operator. */
  forKubernetes(metadata?: { name?: string; namespace?: string; labels?: Labels }): string;
}
