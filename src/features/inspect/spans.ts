/** The times that `inspect` measures. */
import { boundariesFor, withSchedule } from '../../core/engine/boundaries';
import type { Incident } from '../../core/engine/incidents';
import { periodSpan } from '../../core/model/period';
import type { Indicator, Slo } from '../../core/model/slo';
import { ceilTo, DAY, floorTo, HOUR, MINUTE, type Span, WEEK } from '../../core/model/time';
import { gridBoundaries, sortedBoundaries, spanOf } from '../../core/model/timeline';

/** The time that the charts show, and the length of their points. */
export interface View extends Span {
  readonly step: number;
}

const LENGTHS = [6 * HOUR, 12 * HOUR, ...[1, 2, 3, 7, 14, 30].map((days) => days * DAY)];
const STEPS = [1, 5, 10, 15, 30, 60, 120, 180, 360, 720].map((minutes) => minutes * MINUTE);
const MOST_POINTS = 150;
const FEWEST_POINTS = 24;
/** Counting series by series is expensive, and a few days of an incident show where it is. */
const LONGEST_SEARCH = 3 * DAY;

/** The shortest interval that can be counted. PromQL over less than 5m often has no answer. */
export function finestStep(indicator: Indicator): number {
  switch (indicator.kind) {
    case 'events': {
      const isExact = [...indicator.bad, ...indicator.total].every((t) => t.kind === 'counter');
      return isExact ? MINUTE : 5 * MINUTE;
    }
    case 'time_slices':
    case 'sliced_events':
      return ceilTo(indicator.every, MINUTE);
    case 'composite':
      return Math.max(...indicator.members.map(({ slo }) => finestStep(slo.indicator)));
    default:
      return 5 * MINUTE;
  }
}

/** A job that runs now and then, so that most hours have no events. */
function isSporadic({ staleAfter, indicator }: Slo): boolean {
  if (indicator.kind !== 'composite') return staleAfter > HOUR;
  return indicator.members.some(({ slo }) => isSporadic(slo));
}

export function viewSince(slo: Slo, start: number, at: number): View {
  const finest = finestStep(slo.indicator);
  const least = (at - start) / MOST_POINTS;
  const step = STEPS.find((one) => one >= least && one % finest === 0) ?? ceilTo(least, finest);
  const wholeStep = step > DAY / 2 && finest <= DAY ? ceilTo(step, DAY) : step;
  return { start: floorTo(start, wholeStep), end: at, step: wholeStep };
}

/**
 * A round length that shows a few runs of a job, and some time before the incident. The chart of a
 * service with only an hour or two of data begins with that data.
 */
export function defaultView(
  slo: Slo,
  at: number,
  incident?: Incident,
  dataStart = -Infinity,
): View {
  if (at - dataStart < 2 * HOUR && !isSporadic(slo)) {
    return viewSince(slo, Math.min(dataStart, at - FEWEST_POINTS * finestStep(slo.indicator)), at);
  }
  const least = Math.max(
    isSporadic(slo) ? WEEK : 0,
    FEWEST_POINTS * finestStep(slo.indicator),
    1.2 * (at - (incident?.onset ?? at)),
  );
  return viewSince(slo, at - (LENGTHS.find((length) => length >= least) ?? least), at);
}

/** The boundaries to find incidents between: each hour, and ever finer towards the view's end. */
export function scanBoundaries(slo: Slo, view: View): number[] {
  const { end } = view;
  const start = Math.min(periodSpan(slo.period, end).start, end - WEEK, view.start);
  const step = Math.max(5 * MINUTE, finestStep(slo.indicator));
  const recent = { start: floorTo(end - 6 * HOUR, step), end };
  const grids = [
    gridBoundaries({ start, end }, HOUR),
    gridBoundaries(view, view.step),
    gridBoundaries(recent, step),
    gridBoundaries({ start: floorTo(end - 2 * step, step), end }, finestStep(slo.indicator)),
  ];
  return sortedBoundaries(grids.flat());
}

/** The boundaries for judging, for finding incidents, and for the budget at each point of the view. */
export function inspectBoundaries(slo: Slo, view: View): number[] {
  const periodStarts = gridBoundaries(view, view.step).map(
    (time) => periodSpan(slo.period, time).start,
  );
  return withSchedule(slo, [
    ...boundariesFor(slo, view.end),
    ...scanBoundaries(slo, view),
    ...periodStarts,
    ...latestWindows(slo).map((window) => view.end - window),
  ]);
}

/** The finest boundaries from two intervals before `edge` to two after. None if these are there already. */
export function closeUpBoundaries(slo: Slo, boundaries: readonly number[], edge: number): number[] {
  const index = boundaries.indexOf(edge);
  const around = index === -1 ? [] : boundaries.slice(Math.max(0, index - 2), index + 3);
  const closeUp = sortedBoundaries([
    ...around,
    ...gridBoundaries(spanOf(around), finestStep(slo.indicator)),
  ]);
  return around.length > 0 && closeUp.length > around.length ? closeUp : [];
}

/** The last hour, but no more than an incident has lasted, so that the time before does not dilute it. */
export function comparisonWindow(slo: Slo, at: number, incident?: Incident): number {
  if (isSporadic(slo)) return DAY;
  const step = Math.max(5 * MINUTE, finestStep(slo.indicator));
  const age = incident?.ongoing ? at - (incident.onset ?? incident.start) : HOUR;
  return Math.max(step, floorTo(Math.min(age, HOUR), step));
}

/** The time to look for contributors in. A job's bad run is compared with the other runs of that day. */
export function searchSpan(slo: Slo, { start, end }: Span): Span {
  const from = isSporadic(slo) ? Math.min(start, end - DAY) : start;
  return { start: Math.max(from, end - LONGEST_SEARCH), end };
}

/** The windows that may stand for now, shortest first. */
export function latestWindows({ indicator }: Slo): number[] {
  const finest = finestStep(indicator);
  return finest === MINUTE ? [MINUTE, 2 * MINUTE, 5 * MINUTE] : [finest];
}
