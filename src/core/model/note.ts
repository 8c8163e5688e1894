import { uniqueBy } from './collections';

/** Why a server gave no usable answer. */
export type FailureKind =
  /** No usable answer to any query: refused, DNS, TLS, a wrong path, a login page. */
  | 'unreachable'
  | 'unauthorized'
  /** Too many samples, too long a range, too slow or too large a reply. Less may work. */
  | 'too_expensive'
  /** The range starts before the retention, and the server refuses that. A later start may work. */
  | 'outside_retention'
  /** The metric is stored aggregated, and can only be read as a `sum` of `rate` or `increase`. */
  | 'aggregated'
  | 'bad_query'
  | 'partial'
  | 'server_fault'
  | 'deadline';

export type NoteCode =
  | FailureKind
  // The answer cannot be judged, so the status is `error` too.
  | 'contradiction'
  | 'no_bucket'
  | 'all_buckets'
  | 'misspelt_label'
  | 'not_a_ratio'
  | 'not_finite'
  | 'too_many_groups'
  | 'unsupported'
  | 'invalid_spec'
  | 'internal'
  // Data is missing, for the whole period or a part of it.
  | 'no_data'
  | 'stale'
  | 'late_data'
  | 'gone_silent'
  | 'lost_events'
  | 'groups_replaced'
  | 'targets_down'
  | 'no_targets'
  | 'no_samples'
  | 'partial_period'
  | 'low_coverage'
  | 'group_ended'
  // The counts may differ from what happened, or from what the spec meant.
  | 'uncertain_counts'
  | 'unmeasured'
  | 'no_good_events'
  | 'suspect_selector'
  | 'unmatched_maintenance'
  | 'unlisted_outcome'
  | 'unlisted_status'
  | 'not_a_counter'
  | 'counter_jitter'
  | 'unmerged_replicas'
  | 'partial_response'
  | 'estimated_history'
  | 'lost_data'
  | 'prorated'
  // How to read figures that are sound.
  | 'no_traffic'
  | 'outdated_spec'
  | 'policy_enforced'
  | 'held_back'
  | 'pending'
  | 'no_recovery'
  | 'category_overspent'
  | 'no_event_counts'
  | 'mixed_units'
  | 'rounded_window'
  // What `inspect` or `report` could not look into.
  | 'unanswered'
  | 'few_failures'
  | 'no_contributors'
  | 'no_such_label'
  | 'no_percentiles'
  | 'no_breakdown'
  // Why `verify` doubts that a release was really tried.
  | 'crashed'
  | 'not_up'
  | 'traffic_collapsed'
  | 'different_requests';

/** Something that a reader of a result should know. Codes are stable; messages are not. */
export interface Note {
  readonly code: NoteCode;
  readonly message: string;
  /** The URL of the server, when it failed as a whole. All its SLOs then have this note. */
  readonly server?: string;
}

/** Each different note once. */
export function uniqueNotes(notes: readonly (Note | undefined)[]): Note[] {
  const present = notes.filter((note) => note !== undefined);
  return uniqueBy(present, ({ code, message }) => `${code} ${message}`);
}

export const GAP_FACTS = {
  targets_down: { ongoing: 'Every target has been down', past: 'Every target was down' },
  no_targets: { ongoing: 'The service has had no target', past: 'The service had no target' },
  no_samples: { ongoing: 'There have been no samples', past: 'There were no samples' },
};
