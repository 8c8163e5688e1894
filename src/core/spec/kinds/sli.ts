import type { MeasurableIndicator } from '../../model/indicator';
import type { CompositeIndicator } from '../../model/slo';

/** A composite whose members are still ids, since they may be in files not read yet. */
export interface PendingComposite {
  readonly kind: 'pending';
  readonly method: CompositeIndicator['method'];
  readonly members: readonly { readonly slo: string; readonly weight: number }[];
}

/** What a kind of SLI makes of its keys. Targets, periods and alerts are the same for all kinds. */
export interface Sli {
  readonly indicator: MeasurableIndicator | PendingComposite;
  /** In plain words, for `explain`. */
  readonly good: string;
  readonly bad: string;
  readonly excluded?: string;
  /** Marks a second result of the spec, and ends its id. */
  readonly aspect?: 'jobs' | 'apdex';
  readonly groupBy?: readonly string[];
  /** The default `stale_after` is at least this, since such data has pauses. */
  readonly minStaleAfter?: number;
}
