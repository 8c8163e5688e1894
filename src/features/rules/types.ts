import type { Diagnostic } from '../../core/model/diagnostic';
import type { Labels } from '../../core/model/labels';

export interface ResourceOptions {
  /** Each object's name is this, a hyphen and the SLO's id. By default `slo`. */
  readonly name?: string;
  readonly namespace?: string;
  readonly labels?: Labels;
}

export interface RuleFiles {
  /** What the rules cannot express. */
  readonly warnings: readonly Diagnostic[];
  /** YAML for `rule_files` in prometheus.yml. */
  forPrometheus(): string;
  /** YAML with one PrometheusRule for each SLO, for the Prometheus Operator. */
  forKubernetes(options?: ResourceOptions): string;
}
