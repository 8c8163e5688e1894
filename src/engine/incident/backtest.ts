import type { BacktestResult } from '../../model/backtest';
import { unique, uniqueBy } from '../../model/collections';
import { describeDuration } from '../../model/duration';
import type { Labels } from '../../model/labels';
import type { Note } from '../../model/note';
import { formatPercent } from '../../model/numbers';
import { periodLength } from '../../model/period';
import type { Slo } from '../../model/slo';
import { DAY, floorTo, formatInstant, MINUTE, type Span } from '../../model/time';
import { type Evidence, gridCuts } from '../../model/timeline';
import { shownCounts, successRatio } from '../budget';
import { lastSpan } from '../counts';
import { cutsFor, windowsOf } from '../cuts';
import { contradiction, coverageOf, silence } from '../doubts';
import type { Meter } from '../meter';
import { readEvidence } from '../read';
import { suggestTarget } from '../suggest';
import { outcomeOf } from './outcome';
import { withSchedule } from './view';

export const RESOLUTION = 5 * MINUTE;

const FULL_ENOUGH = 0.95;

/** The time to replay: from `since`, or else one period, on the grid of the resolution. */
export function replaySpan(slo: Slo, at: number, since?: number): Span {
  return { start: floorTo(since ?? at - periodLength(slo.period, at), RESOLUTION), end: at };
}

export function replayCuts(slo: Slo, span: Span): number[] {
  const offGrid = windowsOf(slo).filter((window) => window % RESOLUTION !== 0);
  const shifted = offGrid.flatMap((window) =>
    gridCuts(span, RESOLUTION).map((at) => lastSpan(window, at).start),
  );
  const periods = periodsIn(slo, span).flatMap(({ start, end }) => [start, end]);
  return withSchedule(slo, [
    ...gridOf(slo, span),
    ...shifted,
    ...periods,
    ...cutsFor(slo, span.end),
  ]);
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
  const replay = { instants: gridCuts(span, RESOLUTION), cuts: gridOf(slo, span), periods };
  const suggestedTarget = suggestTarget(periods) ?? null;
  const others = unique([...targets, suggestedTarget ?? slo.target])
    .filter((target) => target !== slo.target)
    .sort((a, b) => b - a);
  const counts = meter.count(span);
  const notes = [...gapNotes(meter, span), ...meter.notes, ...slo.notes];
  return {
    ...identity(slo, meter.group, span),
    status: 'ok',
    coverage: coverageOf(meter, span),
    unit: meter.unit,
    ...shownCounts(counts, meter.unit),
    sli: successRatio(counts),
    ...outcomeOf(slo, meter, replay),
    suggestedTarget,
    alternatives: others.map((target) => outcomeOf({ ...slo, target }, meter, replay)),
    notes: uniqueBy(notes, ({ message }) => message),
  };
}

function gridOf(slo: Slo, { start, end }: Span): number[] {
  const reach = floorTo(start - Math.max(...windowsOf(slo)), RESOLUTION);
  return gridCuts({ start: reach, end }, RESOLUTION);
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

function gapNotes(meter: Meter, span: Span): Note[] {
  const coverage = coverageOf(meter, span);
  if (coverage === null || coverage >= FULL_ENOUGH) return [];
  const share = `${formatPercent(coverage, FULL_ENOUGH)} (${describeDuration(meter.time(span).seen)})`;
  return [{ code: 'partial_period', message: `Data covers only ${share} of the replay.` }];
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
    suggestedTarget: null,
    alternatives: [],
    notes: [cause],
  };
}
