/** What the engine concludes, as data. `ui/` puts it into words, which makes it a `Result`. */
import type { Labels } from './labels';
import type { Note } from './note';
import type { OtherReading, Result } from './result';
import type { Span } from './time';
import type { Gap, Timeline, Uncertainty } from './timeline';

/** Events that the other reading of some samples would add or take away. */
export interface UncertainCounts {
  readonly code: Uncertainty['code'];
  readonly count: number;
  readonly total: number;
  readonly bad: number;
  readonly largest: Uncertainty;
  readonly likelier: OtherReading;
  readonly others: readonly OtherReading[];
}

export interface Contradiction {
  readonly code: 'contradiction';
  readonly unit: Timeline['unit'];
  readonly total: number;
  readonly bad: number;
  /** Null stands for the whole period. */
  readonly window: number | null;
}

/** Gaps of one cause: the one that is going on, or past ones. */
export interface Gaps {
  readonly code: Gap['cause'];
  readonly spans: readonly Span[];
  readonly ongoing: boolean;
  readonly keptCounting: boolean;
  /** Only the scrapes failed. */
  readonly served: boolean;
  /** It is ordinary for the SLO. */
  readonly expected: boolean;
  /** The bad events that were added for them. */
  readonly charged: number;
}

type Facts =
  | Contradiction
  | Gaps
  | UncertainCounts
  | { readonly code: 'no_data'; readonly metrics: readonly string[]; readonly of: Scope }
  | {
      readonly code: 'stale';
      readonly metrics: readonly string[];
      readonly age: number;
      readonly staleAfter: number;
    }
  | { readonly code: 'late_data'; readonly window: number }
  | { readonly code: 'groups_replaced'; readonly groups: readonly Labels[] }
  | { readonly code: 'gone_silent'; readonly silence: number }
  | { readonly code: 'lost_events'; readonly gaps: readonly Span[] }
  | { readonly code: 'uncertain_counts'; readonly decisive: Uncertainty }
  | { readonly code: 'not_a_counter'; readonly first: Uncertainty; readonly last: Uncertainty }
  | { readonly code: 'group_ended'; readonly age: number | null }
  | { readonly code: 'low_coverage'; readonly coverage: number; readonly required: number }
  | {
      readonly code: 'partial_period';
      readonly of: Scope;
      readonly coverage: number;
      readonly coveredSeconds: number;
      readonly seconds: number;
    }
  | {
      readonly code: 'held_back';
      readonly minimumEvents: number;
      readonly rules: readonly { severity: string; window: string; events: number }[];
    }
  | {
      readonly code: 'category_overspent';
      readonly categories: readonly { name: string; remaining: number }[];
    }
  | { readonly code: 'rounded_window'; readonly windows: readonly number[] }
  | { readonly code: 'no_traffic' }
  | { readonly code: 'no_event_counts'; readonly sumsRates?: boolean }
  | { readonly code: 'mixed_units' };

type Scope = 'period' | 'replay';

/** The facts behind a note, or a note that the spec or the measuring has worded already. */
export type NoteFacts = (Facts | Note) & {
  /** The member of a composite that it is about, after the members that contain that one. */
  readonly memberIds?: readonly string[];
};

export interface Assessment extends Omit<Result, 'reason' | 'notes' | 'uncertainty'> {
  /** With the status `error` or `no_data`, the first is the cause. */
  readonly findings: readonly NoteFacts[];
  /** Also when it is too small to be among the findings, since a gate can turn on one event. */
  readonly uncertainty?: UncertainCounts;
}
