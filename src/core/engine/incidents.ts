import { complement } from '../model/percent';
import type { IncidentSummary } from '../model/result';
import {
  clipSpans,
  floorTo,
  formatInstant,
  HOUR,
  mergeSpans,
  MINUTE,
  type Span,
} from '../model/time';
import { spanOf, type Timeline } from '../model/timeline';
import { burnRate, costOf, type PeriodBudget, shownCounts } from './budget';
import { badShare, countIntervals, type Counts, type Interval, sumCounts } from './counts';
import type { Outage } from './gaps';
import type { WindowCounter } from './window-counter';

/** A time in which the budget burned too fast, from the start of its first interval. */
export interface Incident extends Interval {
  /** The best guess within the first interval. Null when the data holds no calmer time before. */
  readonly onset: number | null;
  /** Neither events within the budget nor an outage have followed it. */
  readonly ongoing: boolean;
  /** For an outage, whose start and end are exact, and whose events are all charged. */
  readonly outage?: Outage['cause'];
}

/** The incidents that were found between these boundaries of a counter. */
export interface IncidentScan {
  readonly counter: WindowCounter;
  readonly boundaries: readonly number[];
  readonly incidents: readonly Incident[];
}

/** An incident is listed from this share of the budget on: the least that the usual rules page for. */
const NOTABLE_COST = 0.02;

/** A burn rate below this may be no more than a noisy day. */
const FAINT_BURN = 3;
/** An error ratio this many times the one before it is a step, and may be a new incident. */
const STEP_FACTOR = 3;
/** After this long, an incident is the background above which a new one can begin. */
const CHRONIC = 12 * HOUR;
const LONGEST_PAUSE = 30 * MINUTE;
/** Kubernetes waits at most this long before it restarts a container that keeps crashing. */
const CRASH_LOOP = 5 * MINUTE;

export function scanIncidents(
  target: number,
  counter: WindowCounter,
  boundaries: readonly number[],
): IncidentScan {
  const intervals = countedIntervals(boundaries, counter);
  const counted = findIncidents(intervals, complement(target), counter.unit).map((incident) =>
    cutOffByOutage(incident, intervals, counter.outages),
  );
  const incidents = [...counted, ...outageIncidents(counter, spanOf(boundaries))];
  return { counter, boundaries, incidents: incidents.sort((a, b) => a.start - b.start) };
}

/** Errors are over when an outage follows the last events, though no calm events have shown it. */
export function cutOffByOutage(
  incident: Incident,
  intervals: readonly Interval[],
  outages: readonly Outage[],
): Incident {
  const last = intervals.findLast(({ total }) => total > 0);
  const isCutOff = last && outages.some(({ start, end }) => start >= last.start && end >= last.end);
  return isCutOff ? { ...incident, ongoing: false } : incident;
}

/** The events without the charged ones. Those cannot be taken out of a composite's, which are left out. */
export function countedIntervals(
  boundaries: readonly number[],
  counter: WindowCounter,
): Interval[] {
  const count = (span: Span): Counts => {
    const [{ total, bad }, charged] = [counter.count(span), counter.charged(span)];
    if (charged > 0 && counter.members.length > 0) return { total: 0, bad: 0 };
    return { total: total - charged, bad: bad - charged };
  };
  return countIntervals(boundaries, { count });
}

/** Each outage is an incident, also where the spec charges nothing for it. A crash loop is one. */
function outageIncidents({ outages, charged }: WindowCounter, span: Span): Incident[] {
  const joined = mergeSpans(outages.map(({ start, end }) => ({ start, end: end + CRASH_LOOP })));
  return joined.flatMap(({ start: onset, end: late }) =>
    clipSpans([{ start: onset, end: late - CRASH_LOOP }], span).map((own) => ({
      ...own,
      total: charged(own),
      bad: charged(own),
      onset: onset < span.start ? null : onset,
      ongoing: own.end === span.end,
      outage: outages.find(({ start }) => start === onset)?.cause,
    })),
  );
}

/** The incidents that are worth listing, costliest first. */
export function notableIncidents(incidents: readonly Incident[], budget: PeriodBudget): Incident[] {
  return incidents
    .filter(({ bad, outage }) => outage !== undefined || (costOf(bad, budget) ?? 0) >= NOTABLE_COST)
    .sort((a, b) => b.bad - a.bad || lengthOf(b) - lengthOf(a));
}

export function summaryOf(incident: Incident, budget: PeriodBudget): IncidentSummary {
  return {
    start: formatInstant(incident.onset ?? incident.start),
    end: incident.ongoing ? null : formatInstant(incident.end),
    ...shownCounts(incident, budget.unit),
    ...(incident.outage && { outage: incident.outage, charged: incident.bad }),
    burnRate: burnRate(incident, budget.target) ?? 0,
    cost: costOf(incident.bad, budget),
  };
}

/**
 * Every incident in a history, by its start. `allowed` is the error ratio of a burn rate of 1.
 * An outage may lie within a long leak; the leak's counts are then without the outage's.
 */
export function findIncidents(
  history: readonly Interval[],
  allowed: number,
  unit: Timeline['unit'] = 'events',
): Incident[] {
  // A ready ratio counts seconds, and under a strict target a fraction of one already matters.
  const resolution = unit === 'ratio' ? Math.min(1, allowed * 5 * MINUTE) : 1;
  const segments = segmentsOf(history, resolution);
  const usual = badShare(sumCounts(segments.filter((segment) => badShare(segment) <= allowed)));
  const incidents: Incident[] = [];
  let calm: Segment[] = [];
  for (const [index, segment] of segments.entries()) {
    // A service near its limit crosses it most days, so a short segment must be twice the usual.
    const limit = lengthOf(segment) > CHRONIC ? allowed : Math.max(allowed, 2 * usual);
    if (badShare(segment) <= limit) {
      calm.push(segment);
      continue;
    }
    const { start, end, total, bad } = segment;
    const ongoing = index === segments.length - 1;
    const before = segments[index - 1];
    // An old spike raises the mean of its incident, so the time just before is looked at by itself.
    const isNew =
      calm.length === 0 && before !== undefined && isStepIncrease(segment, before, allowed);
    const same = isNew ? undefined : continuedBy(segment, incidents, calm.length > 0, allowed);
    if (same === undefined) {
      const onset = before ? onsetOf(segment, before) : null;
      incidents.push({ start, end, total, bad, onset, ongoing });
    } else {
      const grown = { ...same, ...sumCounts([same, ...calm, segment]), end, ongoing };
      incidents[incidents.lastIndexOf(same)] = grown;
    }
    calm = [];
  }
  return incidents;
}

/** The incident that a bad segment belongs to, unless it is a step up or follows a long pause. */
function continuedBy(
  next: Interval,
  incidents: readonly Incident[],
  wasCalmBetween: boolean,
  allowed: number,
): Incident | undefined {
  const [last, earlier] = incidents.slice(-2).sort((a, b) => b.end - a.end);
  if (last === undefined) return undefined;
  if (isStepIncrease(next, last, allowed)) return undefined;
  if (wasCalmBetween) {
    const isPause = next.start - last.end <= Math.max(LONGEST_PAUSE, lengthOf(last) / 4);
    return isPause && isFaint(last, allowed) === isFaint(next, allowed) ? last : undefined;
  }
  const hasSubsided =
    earlier?.end === last.start &&
    isStepIncrease(last, earlier, allowed) &&
    !isStepIncrease(next, earlier, allowed);
  return hasSubsided ? earlier : last;
}

function isFaint(interval: Interval, allowed: number): boolean {
  return badShare(interval) < FAINT_BURN * allowed;
}

/** Far worse than a background that has lasted long enough to be one. */
function isStepIncrease(interval: Interval, background: Interval, allowed: number): boolean {
  const isSettled = lengthOf(background) > (isFaint(background, allowed) ? HOUR : CHRONIC);
  return isSettled && badShare(interval) > STEP_FACTOR * badShare(background);
}

function lengthOf({ start, end }: Interval): number {
  return end - start;
}

/** A first interval that is half as bad as those after it was hit halfway through. */
function onsetOf(segment: Segment, before: Counts): number {
  const [first, ...rest] = segment.intervals;
  const level = badShare(sumCounts(rest));
  if (first === undefined || level <= Math.max(badShare(first), badShare(before))) {
    return segment.start;
  }
  const spared = Math.min(1, (level - badShare(first)) / (level - badShare(before)));
  return first.start + floorTo(spared * (first.end - first.start), MINUTE);
}

/** Neighbouring intervals whose error ratios differ by no more than noise. */
interface Segment extends Interval {
  readonly intervals: readonly Interval[];
}

/** Error ratios from one in ten million to nearly all, in steps too fine to matter. */
const LEVELS = Array.from({ length: 56 }, (_, step) => {
  const ratio = 1 / (1 + Math.exp(16 - step * 0.4));
  return { costOfBad: -Math.log(ratio), costOfGood: -Math.log1p(-ratio) };
});

/** The log-likelihood that a change of level must gain. Chance gains it once in thousands. */
const COST_OF_CHANGE = 7;

interface Change {
  readonly index: number;
  readonly previous?: Change;
}

/**
 * Splits history where its error ratio changes, by finding the likeliest path through the levels
 * (Viterbi). Intervals without events say nothing and are left out. `resolution` is the least by
 * which a count can differ by chance: 1 for events.
 */
function segmentsOf(history: readonly Interval[], resolution: number): Segment[] {
  const intervals = history.filter(({ total }) => total > 0);
  const segments: Segment[] = [];
  let end = intervals.length;
  for (let change = likeliestChanges(intervals, resolution); change; change = change.previous) {
    segments.push(joined(intervals.slice(change.index, end)));
    end = change.index;
  }
  return segments.reverse();
}

function joined(intervals: readonly Interval[]): Segment {
  return {
    start: intervals[0]?.start ?? 0,
    end: intervals.at(-1)?.end ?? 0,
    ...sumCounts(intervals),
    intervals,
  };
}

function likeliestChanges(intervals: readonly Interval[], resolution: number): Change | undefined {
  if (intervals.length === 0) return undefined;
  const costOfChange = COST_OF_CHANGE * Math.max(resolution, noisiness(intervals));
  const first: Change = { index: 0 };
  const paths = LEVELS.map((level) => ({ level, cost: 0, change: first }));
  let best = { cost: 0, change: first };
  for (const [index, interval] of intervals.entries()) {
    const bad = interval.total * badShare(interval);
    const changed = { cost: best.cost + costOfChange, change: { index, previous: best.change } };
    for (const path of paths) {
      if (changed.cost < path.cost) Object.assign(path, changed);
      path.cost += bad * path.level.costOfBad + (interval.total - bad) * path.level.costOfGood;
    }
    best = paths.reduce((a, b) => (b.cost < a.cost ? b : a));
  }
  return best.change;
}

const FEWEST_PAIRS = 10;
const MEDIAN_OF_CHI_SQUARED = 0.455;

/**
 * How many times more the error ratio varies from interval to interval than it would if events failed
 * independently. Real failures come in bursts. The median keeps incidents out of the estimate.
 */
function noisiness(intervals: readonly Interval[]): number {
  const steps = intervals
    .slice(1)
    .map((interval, i) => chiSquared(interval, intervals[i] ?? interval));
  if (steps.length < FEWEST_PAIRS) return 0;
  const median = steps.sort((a, b) => a - b)[steps.length >> 1] ?? 0;
  return median / MEDIAN_OF_CHI_SQUARED;
}

function chiSquared(a: Counts, b: Counts): number {
  const ratio = badShare(sumCounts([a, b]));
  const variance = ratio * (1 - ratio) * (1 / a.total + 1 / b.total);
  return variance > 0 ? (badShare(a) - badShare(b)) ** 2 / variance : 0;
}
