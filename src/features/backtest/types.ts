import type { AlertResult, GapResult, IncidentSummary, Result } from '../../core/model/result';
import type { Severity } from '../../core/model/slo';
import type { EvaluationOptions, Time } from '../../core/project/options';

/** A time in which some rule of one severity was firing. */
export interface Episode {
  readonly severity: Severity;
  /** The first instant of the replay at which a rule fired. */
  readonly start: string;
  /** The first at which none did. Null while firing. */
  readonly end: string | null;
  readonly durationSeconds: number;
  /** Each as it stood when it first fired, in that order. */
  readonly rules: readonly AlertResult[];
  /** The start of the step in which the errors began. Null when they are older than the data or already had an episode. */
  readonly onset: string | null;
  /** From `onset` to `start`, and so an upper bound. */
  readonly detectionSeconds: number | null;
  /** The bad events from the onset to the end, and their share of a period's budget. */
  readonly bad: number | null;
  readonly cost: number | null;
  /** The part of `bad` that was charged for outages, and not counted. */
  readonly charged: number;
  /** Set when an outage made it fire, to the cause of that outage. */
  readonly outage?: GapResult['cause'];
}

/** What one target would have meant. */
export interface TargetReplay {
  readonly target: number;
  /** The least budget that was left at the end of any period of the replay. */
  readonly remaining: number | null;
  readonly episodes: readonly Episode[];
  /** Large spends during which no rule fired, each over the steps that it touches. */
  readonly uncaught: readonly IncidentSummary[];
}

type Shared =
  'id' | 'name' | 'group' | 'labels' | 'unit' | 'total' | 'bad' | 'charged' | 'sli' | 'notes';

/** One group of one SLO, under the target in its spec. */
export interface BacktestResult extends TargetReplay, Pick<Result, Shared> {
  /** `ok` means that there was history to replay, not that nothing fired. */
  readonly status: 'ok' | 'no_data' | 'error';
  readonly start: string;
  readonly end: string;
  /** The zone that was asked for, to show times in. */
  readonly timezone?: string;
  /** The share of the replay that has data. */
  readonly coverage: number | null;
  readonly gaps: readonly GapResult[];
  readonly suggestedTarget: number | null;
  /** Why that target is suggested, or none is. */
  readonly suggestion: 'strictest' | 'held' | 'too_short' | 'too_quiet' | 'too_bad';
  /** The targets that were asked for and the suggested one, strictest first. */
  readonly alternatives: readonly TargetReplay[];
}

/** What `slo backtest` found. This is also its JSON form. */
export interface Backtest {
  readonly schemaVersion: 1;
  readonly evaluatedAt: string;
  readonly resolution: string;
  readonly results: readonly BacktestResult[];
}

export interface BacktestOptions extends EvaluationOptions {
  /** Where the replay begins: a time, or a duration before `at`. By default, one period back. */
  readonly since?: Time;
  /** Targets to try beside each SLO's own. */
  readonly targets?: readonly number[];
}
