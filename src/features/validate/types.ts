import type { Diagnostic } from '../../core/model/diagnostic';
import type { Slo } from '../../core/model/slo';
import type { EvaluationOptions, ProjectOptions } from '../../core/project/options';

/** What `slo validate` found. */
export interface Validation {
  readonly valid: boolean;
  /** The specs were also compared with their servers, and every check could be made. */
  readonly live: boolean;
  readonly slos: readonly Slo[];
  readonly diagnostics: readonly Diagnostic[];
}

export interface ValidateOptions extends ProjectOptions, EvaluationOptions {
  /** Also compare the specs with their servers. */
  readonly live?: boolean;
  /** A warning makes the specs invalid too. */
  readonly strict?: boolean;
}
