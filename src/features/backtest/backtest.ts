import { setImmediate } from 'node:timers/promises';
import { backtestOf, replayBoundaries, replaySpan, RESOLUTION } from './score';
import type { Backtest, BacktestResult } from './types';
import { formatDuration } from '../../core/model/duration';
import type { Slo } from '../../core/model/slo';
import { formatInstant, type Span } from '../../core/model/time';
import type { Measurements } from '../../core/model/timeline';
import { notesOf } from '../../ui/notes';
import type { Context } from '../../core/project/context';
import { observe } from '../../core/project/observe';

interface BacktestRequest {
  /** Where the replay begins. By default, one period back. */
  readonly since?: number;
  /** Targets to try beside each SLO's own. */
  readonly targets?: readonly number[];
  readonly signal?: AbortSignal;
}

/** Replays the alert rules of each SLO over its history. */
export async function backtest(
  slos: readonly Slo[],
  context: Context,
  { since, targets = [], signal }: BacktestRequest = {},
): Promise<Backtest> {
  const spanFor = (slo: Slo): Span => replaySpan(slo, context.at, since);
  const measurements = await observe(slos, (slo) => replayBoundaries(slo, spanFor(slo)), context);
  const results: BacktestResult[] = [];
  for (const [i, slo] of slos.entries()) {
    // Replaying hundreds of SLOs takes a while, and Ctrl-C is heard only between tasks.
    await setImmediate(undefined, { signal });
    results.push(
      ...backtestResults(
        slo,
        measurements[i] as Measurements,
        spanFor(slo),
        targets,
        context.timezone,
      ),
    );
  }
  return {
    schemaVersion: 1,
    evaluatedAt: formatInstant(context.at),
    resolution: formatDuration(RESOLUTION),
    results,
  };
}

/** One result for each group. The measurements need the boundaries of `replayBoundaries`. */
export function backtestResults(
  slo: Slo,
  measurements: Measurements,
  span: Span,
  targets: readonly number[] = [],
  timezone?: string,
): BacktestResult[] {
  return backtestOf(slo, measurements, span, targets).map(({ findings, ...result }) => {
    return { ...result, ...(timezone && { timezone }), notes: notesOf(findings, timezone) };
  });
}
