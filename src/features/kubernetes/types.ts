import type { Diagnostic } from '../../core/model/diagnostic';
import type { Result } from '../../core/model/result';
import type { Slo } from '../../core/model/slo';
import type { Resource } from './resources';

/** What `serve` made of the specs in one evaluation, those of files included. */
export interface Evaluated {
  readonly slos: readonly Slo[];
  readonly results: readonly Result[];
  readonly diagnostics: readonly Diagnostic[];
}

/** The part of that which concerns one resource. */
export interface Served extends Evaluated {
  readonly resource: Resource;
}

/** One request that changes the cluster. */
export interface Write {
  /** Ends the words "cannot …". */
  readonly action: string;
  readonly send: () => Promise<unknown>;
}
