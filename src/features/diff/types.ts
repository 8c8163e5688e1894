import type { GatedResult } from '../../core/model/result';
import type { EvaluationOptions, ProjectOptions } from '../../core/project/options';

/** Worst first. `looser` lets more failure through; with `unknown`, the specs alone cannot tell. */
export const EFFECTS = ['looser', 'unknown', 'stricter', 'neutral'] as const;
export type Effect = (typeof EFFECTS)[number];

/** One thing that differs between two versions of an SLO, in words. */
export interface Difference {
  /** Such as `target`, `counting`, `alert`, `maintenance`, `min_budget` or `waiver`. */
  readonly aspect: string;
  readonly before: string | null;
  readonly after: string | null;
  readonly effect: Effect;
  /** For `counting`: series whose failures counted before, and count less or not at all now. */
  readonly example?: string;
}

/** One group of an SLO that differs. Only `group`, `before` and `after` are the group's own. */
export interface DiffResult extends Pick<GatedResult, 'id' | 'group' | 'location'> {
  readonly change: 'added' | 'removed' | 'changed';
  readonly loosened: boolean;
  /** What settled `loosened`. With `none`, neither could, so it counts as a loosening. */
  readonly evidence: 'spec' | 'figures' | 'none';
  readonly differences: readonly Difference[];
  /** Null where there is no such SLO or group, or when no server was asked. */
  readonly before: GatedResult | null;
  readonly after: GatedResult | null;
}

/** What `slo diff` found. This is also its JSON form. */
export interface Diff {
  readonly schemaVersion: 1;
  /** Null when no server was asked. */
  readonly evaluatedAt: string | null;
  readonly loosened: boolean;
  /** How many SLOs are the same on both sides. They have no results. */
  readonly unchanged: number;
  readonly results: readonly DiffResult[];
}

export interface DiffOptions extends ProjectOptions, EvaluationOptions {
  /** Other spec paths, or a git commit at which to read the same paths and the config. */
  readonly base: { readonly paths: readonly string[] } | { readonly ref: string };
  /** Ask no server. */
  readonly offline?: boolean;
}
