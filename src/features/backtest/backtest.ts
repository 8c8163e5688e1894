import { setImmediate } from 'node:timers/promises';
import { boundariesFor, windowsOf, withSchedule } from '../../core/engine/boundaries';
import { shownCounts, successRatio } from '../../core/engine/budget';
import {
  contradiction,
  coverageOf,
  gapsIn,
  missingNow,
  partialCoverage,
} from '../../core/engine/data-quality';
import { gapResults } from '../../core/engine/gaps';
import { readMeasurements } from '../../core/engine/read';
import { weighUncertainty } from '../../core/engine/uncertainty';
import type { WindowCounter } from '../../core/engine/window-counter';
import { unique } from '../../core/model/collections';
import { formatDuration } from '../../core/model/duration';
import { type Note, uniqueNotes } from '../../core/model/note';
import { periodLength } from '../../core/model/period';
import type { Slo } from '../../core/model/slo';
import { listOf } from '../../core/model/text';
import { DAY, floorTo, formatInstant, lastSpan, MINUTE, type Span } from '../../core/model/time';
import { gridBoundaries, type Measurements } from '../../core/model/timeline';
import { observe } from '../../core/project/observe';
import { parseSince } from '../../core/project/times';
import type { Workspace } from '../../core/project/workspace';
import { reachOf, replayTarget, RESOLUTION } from './replay';
import { adviseOn } from './suggest';
import type { Backtest, BacktestOptions, BacktestResult, TargetReplay } from './types';

const STEPS = [RESOLUTION, 150, 100, MINUTE, 30];
const NO_ADVICE = { suggestedTarget: null, suggestion: 'too_short' } as const;
const NO_FIGURES = {
  coverage: null,
  gaps: [],
  unit: 'events',
  total: null,
  bad: null,
  sli: null,
} as const;
const NO_REPLAY = { remaining: null, episodes: [], uncaught: [], alternatives: [], ...NO_ADVICE };

/** Replays the alert rules of each SLO over its history. */
export function backtest(
  workspace: Workspace,
  slos: readonly Slo[],
  options: BacktestOptions = {},
): Promise<Backtest> {
  return workspace.evaluate(slos, options, async (context) => {
    const { at, timezone } = context;
    const since = parseSince(options.since, context);
    const spanFor = (slo: Slo): Span => replaySpan(slo, at, since);
    const measured = await observe(slos, (slo) => replayBoundaries(slo, spanFor(slo)), context);
    const results: BacktestResult[] = [];
    for (const [i, slo] of slos.entries()) {
      // Replaying hundreds of SLOs takes a while, and Ctrl-C is heard only between tasks.
      await setImmediate(undefined, { signal: options.signal });
      const measurements = measured[i] as Measurements;
      results.push(...backtestResults(slo, measurements, spanFor(slo), options.targets, timezone));
    }
    const resolution = formatDuration(RESOLUTION);
    return { schemaVersion: 1, evaluatedAt: formatInstant(at), resolution, results };
  });
}

/** The time to replay: from `since`, or else one period, on the grid of the resolution. */
export function replaySpan(slo: Slo, at: number, since?: number): Span {
  return { start: floorTo(since ?? at - periodLength(slo.period, at), RESOLUTION), end: at };
}

export function replayBoundaries(slo: Slo, span: Span): number[] {
  const grid = gridBoundaries(reachOf(slo, span), countingStep(slo));
  const periods = periodsIn(slo, span).flatMap(({ start, end }) => [start, end]);
  return withSchedule(slo, [...grid, ...periods, ...boundariesFor(slo, span.end)]);
}

/** The longest step on whose grid every window of every instant begins. */
function countingStep(slo: Slo): number {
  const windows = windowsOf(slo);
  return STEPS.find((step) => windows.every((window) => window % step === 0)) ?? MINUTE;
}

/** One result for each group. The measurements must have the boundaries of `replayBoundaries`. */
export function backtestResults(
  slo: Slo,
  measurements: Measurements,
  span: Span,
  targets: readonly number[] = [],
  timezone?: string,
): BacktestResult[] {
  const { id, name, labels, target } = slo;
  const [start, end] = [formatInstant(span.start), formatInstant(span.end)];
  const own = { id, name, labels, target, start, end, timezone };
  const unknown = (status: 'error' | 'no_data', cause: Note, group = {}): BacktestResult => {
    return { ...own, group, status, ...NO_FIGURES, ...NO_REPLAY, notes: [cause] };
  };
  const found = readMeasurements(slo, measurements);
  if ('failure' in found) return [unknown('error', found.failure)];
  const present = found.counters.filter(
    ({ lastSeen, outages }) =>
      (lastSeen ?? -Infinity) > span.start ||
      outages.some(({ charged, end }) => charged && end > span.start),
  );
  if (present.length === 0) {
    const cause = found.counters[0] && missingNow(slo, found.counters[0], span.end, timezone);
    const message = 'There are no samples in the time to replay.';
    return [unknown('no_data', cause ?? { code: 'no_data', message })];
  }
  return present.map((counter) => {
    const conflict = contradiction(slo, counter, span, timezone);
    if (conflict) return unknown('error', conflict, counter.group);
    return { ...own, ...replayed(slo, counter, span, targets, timezone) };
  });
}

function replayed(
  slo: Slo,
  counter: WindowCounter,
  span: Span,
  targets: readonly number[],
  timezone?: string,
): Omit<BacktestResult, 'id' | 'name' | 'labels' | 'start' | 'end'> {
  const periods = periodsIn(slo, span).map(counter.count);
  const replayUnder = (target: number): TargetReplay =>
    replayTarget({ ...slo, target }, counter, span, periods);
  const advice = hasEnoughHistory(slo, counter, span) ? adviseOn(slo.target, periods) : NO_ADVICE;
  const others = unique([...targets, advice.suggestedTarget ?? slo.target])
    .filter((target) => target !== slo.target)
    .sort((a, b) => b - a);
  const counts = counter.count(span);
  const uncertainty = weighUncertainty(slo, counter, span, { isReplay: true, timezone });
  const windows = windowsOf(slo).filter((window) => window % countingStep(slo) !== 0);
  const rounding = `The replay rounds ${listOf(windows.map(formatDuration))} up to whole minutes.`;
  const notes = uniqueNotes([
    ...gapsIn(slo, counter, span, timezone),
    uncertainty?.movesFigures ? uncertainty.note : undefined,
    partialCoverage(counter, span, 'replay'),
    windows.length > 0 ? { code: 'rounded_window', message: rounding } : undefined,
    ...counter.notes,
    ...slo.notes,
  ]);
  return {
    group: counter.group,
    status: 'ok',
    coverage: coverageOf(counter, span),
    gaps: gapResults(counter, span),
    unit: counter.unit,
    ...shownCounts(counts, counter.unit),
    charged: counter.charged(span),
    sli: successRatio(counts),
    ...replayUnder(slo.target),
    ...advice,
    alternatives: others.map(replayUnder),
    notes,
  };
}

/** A period's length back from the end, and from each day before it that leaves room for one. */
function periodsIn({ period }: Slo, { start, end }: Span): Span[] {
  const length = periodLength(period, end);
  const periods = [lastSpan(length, end)];
  for (let day = floorTo(end - 1, DAY); day - length >= start; day -= DAY) {
    periods.push(lastSpan(length, day));
  }
  return periods;
}

/** A few good hours say nothing about a month, so advice needs a day or half the time. */
function hasEnoughHistory({ period }: Slo, counter: WindowCounter, { start, end }: Span): boolean {
  const reach = Math.max(periodLength(period, end), end - start);
  const { seconds, coveredSeconds } = counter.time(lastSpan(reach, end));
  return coveredSeconds >= Math.min(DAY, seconds / 2);
}
