import type { Matcher } from '../../core/model/indicator';
import type { Result } from '../../core/model/result';
import type { EvaluationOptions, Time } from '../../core/project/options';
import type { Contributor } from '../inspect/types';

/** Worst first. */
export const VERDICTS = ['fail', 'inconclusive', 'pass'] as const;
export type Verdict = (typeof VERDICTS)[number];

export const DEFAULT_MAX_BURN = 3;

/** Each ground for a verdict, and the verdict that follows from it. */
export const VERDICT_ON = {
  worse: 'fail',
  below_max_burn: 'pass',
  better: 'pass',
  too_few_events: 'inconclusive',
  alike: 'inconclusive',
  no_baseline: 'inconclusive',
  maintenance: 'inconclusive',
  not_tried: 'inconclusive',
  missing_data: 'inconclusive',
  not_counted: 'inconclusive',
} as const satisfies Record<string, Verdict>;
export type Ground = keyof typeof VERDICT_ON;

/** The candidate or the baseline. Its counts are null when they could not be had. */
export interface Side {
  readonly start: string;
  readonly end: string;
  readonly total: number | null;
  readonly bad: number | null;
  /** The part of `bad` and `total` that was charged for outages, and not counted. */
  readonly charged: number;
  readonly burnRate: number | null;
}

type Identity = Pick<Result, 'id' | 'name' | 'group' | 'labels' | 'target' | 'unit' | 'location'>;

export interface VerifiedResult extends Identity, Pick<Result, 'reason' | 'notes'> {
  readonly verdict: Verdict;
  readonly ground: Ground;
  readonly candidate: Side;
  readonly baseline: Side;
  /** With too few events: how many more a verdict takes if both sides go on as they are. */
  readonly needs: { readonly events: number; readonly seconds: number | null } | null;
  /** Where a failed candidate's new bad events cluster, best first. */
  readonly contributors: readonly Contributor[];
}

/** What `slo verify` found. This is also its JSON form. */
export interface Verification {
  readonly schemaVersion: 1;
  readonly evaluatedAt: string;
  /** The zone that was asked for, to show times in. */
  readonly timezone?: string;
  readonly since: string;
  /** Empty when the time after the release is compared with the time before. */
  readonly canary: readonly Matcher[];
  /** Empty when the baseline is everything but the canary. */
  readonly baseline: readonly Matcher[];
  readonly maxBurn: number;
  /** That of the worst result. */
  readonly verdict: Verdict;
  /** Worst first. */
  readonly results: readonly VerifiedResult[];
}

export interface VerifyOptions extends EvaluationOptions {
  /** When the release began: a time, or a duration before `at` such as `15m`. */
  readonly since: Time;
  /** Each is `name=value` or `name=~regex`. Without any, the time after the release is compared with that before. */
  readonly canary?: readonly string[];
  /** Each is `name=value`. By default, the baseline is every series but the canary's. */
  readonly baseline?: readonly string[];
  /** The burn rate below which a release passes. By default, 3. */
  readonly maxBurn?: number;
}
