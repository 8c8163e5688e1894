import type { Diagnostic } from '../../core/model/diagnostic';
import type { Slo } from '../../core/model/slo';

/** What `slo validate` found. */
export interface Validation {
  readonly valid: boolean;
  /** The specs were also compared with their servers, and every check could be made. */
  readonly live: boolean;
  readonly slos: readonly Slo[];
  readonly diagnostics: readonly Diagnostic[];
}
