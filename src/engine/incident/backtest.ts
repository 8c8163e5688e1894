import type { BacktestResult } from '../../model/backtest';
import { unique, uniqueBy } from '../../model/collections';
import { describeDuration, formatDuration } from '../../model/duration';
import type { Labels } from '../../model/labels';
import type { Note } from '../../model/note';
import { formatPercent } from '../../model/numbers';
import { periodLength } from '../../model/period';
import type { Slo } from '../../model/slo';
import { listOf } from '../../model/text';
import { DAY, floorTo, formatInstant, MINUTE, type Span } from '../../model/time';
import { type Measurements, FULL_COVERAGE, gridBoundaries } from '../../model/timeline';
import { shownCounts, successRatio } from '../budget';
import { lastSpan } from '../counts';
import { boundariesFor, windowsOf, withSchedule } from '../boundaries';
import { contradiction, coverageOf, silence } from '../doubts';
import type { WindowCounter } from '../window-counter';
import { readMeasurements } from '../read';
import { adviseOn } from '../suggest';
import { outcomeOf } from './outcome';

export const RESOLUTION = 5 * MINUTE;

const STEPS = [RESOLUTION, 150, 100, MINUTE, 30];
const NO_ADVICE = { suggestedTarget: null, suggestion: 'too_short' } as const;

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
export function backtestOf(
  slo: Slo,
  measurements: Measurements,
  span: Span,
  targets: readonly number[],
): BacktestResult[] {
  const reading = readMeasurements(slo, measurements);
  if ('failure' in reading) return [unknownResult(slo, {}, span, 'error', reading.failure)];
  const present = reading.counters.filter(
    (counter) => counter.lastSeen !== null && counter.lastSeen > span.start,
  );
  if (present.length === 0) {
    return [unknownResult(slo, {}, span, 'no_data', absence(slo, reading.counters, span))];
  }
  return present.map((counter) => {
    const conflict = contradiction(slo, counter, span);
    if (conflict) return unknownResult(slo, counter.group, span, 'error', conflict);
    return replayed(slo, counter, span, targets);
  });
}

function replayed(
  slo: Slo,
  counter: WindowCounter,
  span: Span,
  targets: readonly number[],
): BacktestResult {
  const periods = periodsIn(slo, span).map(counter.count);
  const boundaries = gridBoundaries(reachOf(slo, span), RESOLUTION);
  const replay = { instants: gridBoundaries(span, RESOLUTION), boundaries, periods };
  const advice = hasEnoughHistory(slo, counter, span) ? adviseOn(slo.target, periods) : NO_ADVICE;
  const others = unique([...targets, advice.suggestedTarget ?? slo.target])
    .filter((target) => target !== slo.target)
    .sort((a, b) => b - a);
  const counts = counter.count(span);
  const notes = [...gapNotes(counter, span), ...roundingNotes(slo), ...counter.notes, ...slo.notes];
  return {
    ...identity(slo, counter.group, span),
    status: 'ok',
    coverage: coverageOf(counter, span),
    unit: counter.unit,
    ...shownCounts(counts, counter.unit),
    sli: successRatio(counts),
    ...outcomeOf(slo, counter, replay),
    ...advice,
    alternatives: others.map((target) => outcomeOf({ ...slo, target }, counter, replay)),
    notes: uniqueBy(notes, ({ message }) => message),
  };
}

/** The replay, and before it what the windows of its first instant hold. */
function reachOf(slo: Slo, { start, end }: Span): Span {
  return { start: floorTo(start - Math.max(...windowsOf(slo)), RESOLUTION), end };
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

/** A few good hours say nothing about a month. */
function hasEnoughHistory({ period }: Slo, counter: WindowCounter, { start, end }: Span): boolean {
  const reach = Math.max(periodLength(period, end), end - start);
  const { counted, coveredSeconds } = counter.time(lastSpan(reach, end));
  return coveredSeconds >= Math.min(DAY, counted / 2);
}

function gapNotes(counter: WindowCounter, span: Span): Note[] {
  const coverage = coverageOf(counter, span);
  if (coverage === null || coverage >= FULL_COVERAGE) return [];
  const share = `${formatPercent(coverage, FULL_COVERAGE)} (${describeDuration(counter.time(span).coveredSeconds)})`;
  return [{ code: 'partial_period', message: `Data covers only ${share} of the replay.` }];
}

function roundingNotes(slo: Slo): Note[] {
  const odd = windowsOf(slo).filter((window) => window % countingStep(slo) !== 0);
  const message = `The replay rounds ${listOf(odd.map(formatDuration))} up to whole minutes.`;
  return odd.length > 0 ? [{ code: 'rounded_window', message }] : [];
}

function absence(slo: Slo, [counter]: readonly WindowCounter[], { end }: Span): Note {
  const silent = counter && silence(slo, counter, end);
  return silent ?? { code: 'no_data', message: 'There are no samples in the time to replay.' };
}

function identity(
  { id, name, labels }: Slo,
  group: Labels,
  { start, end }: Span,
): Pick<BacktestResult, 'id' | 'name' | 'group' | 'labels' | 'start' | 'end'> {
  return { id, name, group, labels, start: formatInstant(start), end: formatInstant(end) };
}

function unknownResult(
  slo: Slo,
  group: Labels,
  span: Span,
  status: 'error' | 'no_data',
  cause: Note,
): BacktestResult {
  return {
    ...identity(slo, group, span),
    status,
    coverage: null,
    unit: 'events',
    total: null,
    bad: null,
    sli: null,
    target: slo.target,
    remaining: null,
    episodes: [],
    uncaught: [],
    ...NO_ADVICE,
    alternatives: [],
    notes: [cause],
  };
}
