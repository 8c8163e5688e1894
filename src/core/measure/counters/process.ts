/** A page's sums, sorted into the processes of each request. */
import { entryOf, unique } from '../../model/collections';
import { hourOf } from '../../model/history';
import type { Labels } from '../../model/labels';
import { DAY, HOUR, type Span } from '../../model/time';
import { type CounterRequest, type Weight, weightsOf } from './plan';
import { type ProcessSamples, type Start, startAt, startsOf } from './scrapes';
import type { Identity, StartSeries } from './start-times';
import type { PageData, Readings, Sum } from './sums';

/** One process, as one request sees it. Another request may select other series of it. */
export interface Process {
  readonly request: CounterRequest;
  readonly identity: Identity;
  readonly weights: Map<Sum, Weight>;
  /** For each boundary of the page: 1 if one of its sums has a reading. */
  readonly hasReading: Uint8Array;
  /** Its start time, or under `per_push` its push time. */
  readonly start?: StartSeries;
  /** The starts that its start time shows, if that changed during the page. */
  readonly starts: readonly Start[];
  /** In hours since 1970. */
  readonly irregularHours: Set<number>;
  /** The first scrape after each restart. */
  readonly restarts: number[];
  /** The intervals in which it appears, unless it is known to go on from earlier samples. */
  appearances: Span[];
  /** It started during the page, so none of its series has an earlier value. */
  isNew: boolean;
}

/** A series that was away for longer than this is taken for a new one. */
export const LONGEST_ABSENCE = 30 * DAY;

/** How far back to look for a series' last sample, in turn. Each step reads more samples. */
export const STEPS_BACK = [6 * HOUR, DAY, 4 * DAY, LONGEST_ABSENCE];

/** The spec's `source.counts`, if it has one. */
export function pushModeOf({ indicator }: CounterRequest): ProcessSamples['counts'] {
  const declared = indicator.total.find(({ perPush }) => perPush !== undefined);
  return declared && (declared.perPush ? 'per_push' : 'cumulative');
}

export function processesOf({ scan, index, sums, boundaries }: PageData): Process[] {
  const byRequest = new Map<CounterRequest, Map<Identity, Process>>();
  for (const one of sums.values()) {
    const identity = index.identify(one.labels);
    for (const [request, weight] of weightsOf(scan, one.of, one.labels)) {
      const known = entryOf(byRequest, request, () => new Map<Identity, Process>());
      const { weights, hasReading } = entryOf(known, identity, () =>
        createProcess(request, identity, boundaries.length),
      );
      weights.set(one, weight);
      markReadings(hasReading, one.readings);
    }
  }
  return [...byRequest.values()].flatMap((known) => [...known.values()]);
}

function markReadings(hasReading: Uint8Array, readings: Readings): void {
  for (let i = 0; i < readings.length; i++) if (readings[i] !== undefined) hasReading[i] = 1;
}

function createProcess(request: CounterRequest, identity: Identity, boundaries: number): Process {
  const start = pushModeOf(request) === 'per_push' ? identity.push : identity.start;
  const starts = start?.samples ? startsOf(start.samples) : [];
  const restarts = starts.slice(1).map(({ firstScrape }) => firstScrape);
  return {
    request,
    identity,
    weights: new Map(),
    hasReading: new Uint8Array(boundaries),
    start,
    starts,
    irregularHours: new Set(),
    restarts,
    appearances: [],
    isNew: false,
  };
}

/** When the process that was running at `time` had started, if it exports that. */
export function startTimeAt({ starts, start }: Process, time: number): number | undefined {
  return starts.length > 0 ? startAt(starts)(time)?.startTime : start?.latest;
}

export function markIrregular({ irregularHours }: Process, { start, end }: Span): void {
  for (let hour = Math.floor(start / HOUR); hour <= hourOf(end); hour++) irregularHours.add(hour);
}

export function sumsOf({ weights }: Process): Sum[] {
  return [...weights.keys()];
}

/** Whether the process has a reading at the page's boundary with this index. */
export function isPresent({ hasReading }: Process, boundary: number): boolean {
  return hasReading[boundary] === 1;
}

export function labelsOf(processes: readonly Process[]): Labels[] {
  return unique(processes.map(({ identity }) => identity.labels));
}
