import { backtestOf, replayCuts, replaySpan, RESOLUTION } from '../engine/incident/backtest';
import type { Backtest } from '../model/backtest';
import { formatDuration } from '../model/duration';
import type { Slo } from '../model/slo';
import { formatInstant, type Span } from '../model/time';
import type { Context } from './context';
import { observe } from './observe';

export interface BacktestRequest {
  /** Where the replay begins. By default, one period back. */
  readonly since?: number;
  /** Targets to try beside each SLO's own. */
  readonly targets?: readonly number[];
}

/** Replays the alert rules of each SLO over its history. */
export async function backtest(
  slos: readonly Slo[],
  context: Context,
  { since, targets = [] }: BacktestRequest = {},
): Promise<Backtest> {
  const spanFor = (slo: Slo): Span => replaySpan(slo, context.at, since);
  const evidence = await observe(slos, (slo) => replayCuts(slo, spanFor(slo)), context);
  return {
    schemaVersion: 1,
    evaluatedAt: formatInstant(context.at),
    resolution: formatDuration(RESOLUTION),
    results: slos.flatMap((slo, i) =>
      evidence[i] ? backtestOf(slo, evidence[i], spanFor(slo), targets) : [],
    ),
  };
}
