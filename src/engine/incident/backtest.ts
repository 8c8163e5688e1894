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
import { type Evidence, FULL_COVERAGE, gridCuts } from '../../model/timeline';
import { shownCounts, successRatio } from '../budget';
import { lastSpan } from '../counts';
import { cutsFor, windowsOf, withSchedule } from '../cuts';
import { contradiction, coverageOf, silence } from '../doubts';
import type { Meter } from '../meter';
import { readEvidence } from '../read';
import { adviseOn } from '../suggest';
import { outcomeOf } from './outcome';

export const RESOLUTION = 5 * MINUTE;

const STEPS = [RESOLUTION, 150, 100, MINUTE, 30];
const NO_ADVICE = { suggestedTarget: null, suggestion: 'too_short' } as const;

/** The time to replay: from `since`, or else one period, on the grid of the resolution. */
export function replaySpan(slo: Slo, at: number, since?: number): Span {
  return { start: floorTo(since ?? at - periodLength(slo.period, at), RESOLUTION), end: at };
}

export function replayCuts(slo: Slo, span: Span): number[] {
  const grid = gridCuts(reachOf(slo, span), countingStep(slo));
  const periods = periodsIn(slo, span).flatMap(({ start, end }) => [start, end]);
  return withSchedule(slo, [...grid, ...periods, ...cutsFor(slo, span.end)]);
}

/** The longest step on whose grid every window of every instant begins. */
function countingStep(slo: Slo): number {
  const windows = windowsOf(slo);
  return STEPS.find((step) => windows.every((window) => window % step === 0)) ?? MINUTE;
}

/** One result for each group. The evidence must have the cuts of `replayCuts`. */
export function backtestOf(
  slo: Slo,
  evidence: Evidence,
  span: Span,
  targets: readonly number[],
): BacktestResult[] {
  const reading = readEvidence(slo, evidence);
  if ('failure' in reading) return [unknownResult(slo, {}, span, 'error', reading.failure)];
  const present = reading.meters.filter(
    (meter) => meter.lastSeen !== null && meter.lastSeen > span.start,
  );
  if (present.length === 0) {
    return [unknownResult(slo, {}, span, 'no_data', absence(slo, reading.meters, span))];
  }
  return present.map((meter) => {
    const conflict = contradiction(slo, meter, span);
    if (conflict) return unknownResult(slo, meter.group, span, 'error', conflict);
    return replayed(slo, meter, span, targets);
  });
}

function replayed(slo: Slo, meter: Meter, span: Span, targets: readonly number[]): BacktestResult {
  const periods = periodsIn(slo, span).map(meter.count);
  const cuts = gridCuts(reachOf(slo, span), RESOLUTION);
  const replay = { instants: gridCuts(span, RESOLUTION), cuts, periods };
  const advice = hasEnoughHistory(slo, meter, span) ? adviseOn(slo.target, periods) : NO_ADVICE;
  const others = unique([...targets, advice.suggestedTarget ?? slo.target])
    .filter((target) => target !== slo.target)
    .sort((a, b) => b - a);
  const counts = meter.count(span);
  const notes = [...gapNotes(meter, span), ...roundingNotes(slo), ...meter.notes, ...slo.notes];
  return {
    ...identity(slo, meter.group, span),
    status: 'ok',
    coverage: coverageOf(meter, span),
    unit: meter.unit,
    ...shownCounts(counts, meter.unit),
    sli: successRatio(counts),
    ...outcomeOf(slo, meter, replay),
    ...advice,
    alternatives: others.map((target) => outcomeOf({ ...slo, target }, meter, replay)),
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
function hasEnoughHistory({ period }: Slo, meter: Meter, { start, end }: Span): boolean {
  const reach = Math.max(periodLength(period, end), end - start);
  const { counted, seen } = meter.time(lastSpan(reach, end));
  return seen >= Math.min(DAY, counted / 2);
}

function gapNotes(meter: Meter, span: Span): Note[] {
  const coverage = coverageOf(meter, span);
  if (coverage === null || coverage >= FULL_COVERAGE) return [];
  const share = `${formatPercent(coverage, FULL_COVERAGE)} (${describeDuration(meter.time(span).seen)})`;
  return [{ code: 'partial_period', message: `Data covers only ${share} of the replay.` }];
}

function roundingNotes(slo: Slo): Note[] {
  const odd = windowsOf(slo).filter((window) => window % countingStep(slo) !== 0);
  const message = `The replay rounds ${listOf(odd.map(formatDuration))} up to whole minutes.`;
  return odd.length > 0 ? [{ code: 'rounded_window', message }] : [];
}

function absence(slo: Slo, [meter]: readonly Meter[], { end }: Span): Note {
  const silent = meter && silence(slo, meter, end);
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
