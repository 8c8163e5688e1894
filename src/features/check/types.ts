import type { GatePolicy } from '../../core/model/result';
import type { EvaluationOptions } from '../../core/project/options';

/** What is set here wins over the policy of every SLO. */
export interface CheckOptions extends EvaluationOptions, Partial<GatePolicy> {
  /** The share of the period that must have data. Below it, a result is `no_data`. */
  readonly minCoverage?: number;
  /** The reason for a waiver that covers every SLO of this one check. */
  readonly waive?: string;
}
