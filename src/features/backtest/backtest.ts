import { setImmediate } from 'node:timers/promises';
import { formatDuration } from '../../core/model/duration';
import type { Slo } from '../../core/model/slo';
import { formatInstant, type Span } from '../../core/model/time';
import type { Measurements } from '../../core/model/timeline';
import type { Context } from '../../core/project/context';
import { observe } from '../../core/project/observe';
import { parseSince } from '../../core/project/times';
import type { Workspace } from '../../core/project/workspace';
import { notesOf } from '../../ui/notes';
import { backtestOf, replayBoundaries, replaySpan, RESOLUTION } from './score';
import type { BacktestOptions } from './types';
import type { Backtest, BacktestResult } from './types';

/** Replays the alert rules of each SLO over its history. */
export function backtest(
  workspace: Workspace,
  slos: readonly Slo[],
  options: BacktestOptions = {},
): Promise<Backtest> {
  return workspace.evaluate(slos, options, (context) => replayAll(slos, context, options));
}

async function replayAll(
  slos: readonly Slo[],
  context: Context,
  options: BacktestOptions,
): Promise<Backtest> {
  const { targets = [], signal } = options;
  const since = parseSince(options.since, context);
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
