/** The engine's figures and the sentences of `ui/`, put together as results. */
import { describeAssessment } from '../../ui/reason';
import { DEFAULT_POLICY, type Overrides, resolveUncertainty } from '../engine/gate';
import * as engine from '../engine/judge';
import { type Counters, readMeasurements } from '../engine/read';
import type { Result } from '../model/result';
import type { Slo } from '../model/slo';
import type { Measurements } from '../model/timeline';

export interface JudgeOptions extends engine.JudgeOptions {
  /**
   * Decides whether uncertain counts make the status `error`; what it leaves out comes from the
   * SLO's policy. Without it, the default gate decides. A gate decides again by its own.
   */
  readonly policy?: Overrides;
}

/** One result for each group. The measurements need the boundaries of `boundariesFor(slo, at)`. */
export function judge(
  slo: Slo,
  measurements: Measurements,
  at: number,
  options?: JudgeOptions,
): Result[] {
  return judgeCounters(slo, readMeasurements(slo, measurements), at, options);
}

/** As `judge`, for a caller that goes on to use the counters. */
export function judgeCounters(
  slo: Slo,
  counters: Counters,
  at: number,
  { policy = DEFAULT_POLICY, timezone, ...options }: JudgeOptions = {},
): Result[] {
  const zone = timezone ?? (slo.period.timezone === 'UTC' ? undefined : slo.period.timezone);
  return engine
    .judge(slo, counters, at, { ...options, timezone: zone })
    .map((assessment) => resolveUncertainty(describeAssessment(assessment, slo, zone), policy));
}
