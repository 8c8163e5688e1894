/** The one way to count: each request is counted by its method, as far as the ledger does not have it. */
import { setImmediate } from 'node:timers/promises';
import { confirm } from '../history/confirm';
import { hoursIn } from '../history/hours';
import { entryOf } from '../model/collections';
import { HOUR } from '../model/time';
import { spanOf, type Timeline } from '../model/timeline';
import { type Answer, QueryError } from '../prometheus/api';
import { reduced } from '../promql/reduce';
import { timelineOf } from './assemble';
import { calibrated } from './calibrate';
import { countBreakdown } from './counters/breakdown';
import { createScanner } from './counters/scans';
import { createJobs, type JobOptions } from './jobs';
import { estimateInstead, methodFor, partsOf, type Tools } from './methods';
import { fetchLongDeadGroups } from './outages/long-dead';
import { createQueryRunner } from './query-runner';
import type { Request, Source } from './request';
import { combined } from './timeline-builder';

export interface MeasureOptions extends JobOptions {
  readonly signal?: AbortSignal;
  readonly onProgress?: (answered: number, asked: number) => void;
}

/** Throws a `QueryError`, or `Unmeasurable`, where there is no timeline. */
export type Measure = (request: Request) => Promise<Timeline>;

/** Waits for a promise, and for the others that were given to it. */
type Together = <T>(own: Promise<T>) => Promise<T>;

/** A request that was made before is not measured again. */
interface Measurer {
  readonly measure: Measure;
  /** Begins to measure requests that are then picked up with `measure`. They share their queries. */
  readonly begin: (requests: readonly Request[]) => void;
}

export function createMeasurer(options: MeasureOptions): Measurer {
  const { at, signal } = options;
  const track = progressTracker(options.onProgress);
  const runnerFor: Tools['runnerFor'] = (source) => createQueryRunner(source, { at, track });
  const tools = { runnerFor, countCounters: createScanner(runnerFor, signal) };
  const jobOf = createJobs(options, tools);
  let turn = Promise.resolve();

  async function measurePart(
    request: Request,
    written: Request,
    together: Together,
  ): Promise<Timeline> {
    const method = methodFor(request, tools);
    try {
      // Requests share their queries only if they begin to count at the same moment.
      const count = await together(confirm(jobOf(request, written, method)));
      const confirmed = await count();
      // Finishing hundreds of jobs in one task would keep signals and a server's visitors waiting.
      await (turn = turn.then(() => setImmediate()));
      const timeline = timelineOf(request, method, confirmed);
      const runner = runnerFor(request.source);
      const dead = await fetchLongDeadGroups(runner, request, timeline, confirmed.fresh.findings);
      if (dead.length > 0) return timelineOf(request, method, confirmed, dead);
      if (!method.isCalibrated) return timeline;
      // The query cannot be run as written over a window with hours that the server has lost.
      const span = spanOf(request.boundaries);
      const lastLost = hoursIn(span).findLast((hour) => !confirmed.fresh.counted.has(hour)) ?? -1;
      const starts = request.windowStarts ?? [span.start];
      const served = starts.filter((time) => time >= (lastLost + 1) * HOUR);
      return await calibrated(timeline, served, request.groupBy, method.count);
    } catch (error) {
      const isAggregated = error instanceof QueryError && error.kind === 'aggregated';
      if (isAggregated && method.counterRequest) return estimateInstead(request, tools);
      throw error;
    }
  }

  function measureTogether(requests: readonly Request[]): Promise<Timeline>[] {
    const confirming: Promise<unknown>[] = [];
    const all = setImmediate().then(() => Promise.allSettled(confirming));
    const together: Together = (own) => {
      confirming.push(own.catch(() => undefined));
      return all.then(() => own);
    };
    return requests.map(async (written) => {
      const request = { ...written, ...reduced(written.indicator, written.groupBy) };
      const parts = partsOf(request);
      const timelines = await Promise.all(
        parts.map((part) => measurePart(part, parts.length > 1 ? part : written, together)),
      );
      return timelines.reduce((a, b) => combined(a, b, request.groupBy));
    });
  }

  async function measureAlone(request: Request): Promise<Timeline> {
    const quick = await countBreakdown(request, runnerFor(request.source));
    return quick ?? (measureTogether([request])[0] as Promise<Timeline>);
  }

  // Tiers of one SLI and the members of composites ask for the very same timeline.
  const measured = new Map<string, Promise<Timeline>>();
  const sources = new Map<Source, number>();
  const keyOf = (request: Request): string => {
    const source = entryOf(sources, request.source, () => sources.size);
    return JSON.stringify({ ...request, source, owner: undefined });
  };

  function begin(requests: readonly Request[]): void {
    const all = new Map(requests.map((request) => [keyOf(request), request]));
    const fresh = [...all].filter(([key, { addsUpTo }]) => !measured.has(key) && !addsUpTo);
    const timelines = measureTogether(fresh.map(([, request]) => request));
    fresh.forEach(([key], i) => measured.set(key, timelines[i] as Promise<Timeline>));
    void Promise.allSettled(timelines);
  }

  return {
    begin,
    measure: (request) => entryOf(measured, keyOf(request), () => measureAlone(request)),
  };
}

function progressTracker(
  onProgress: MeasureOptions['onProgress'],
): (answer: Promise<Answer>) => Promise<Answer> {
  let [asked, answered] = [0, 0];
  return (answer) => {
    asked++;
    return answer.finally(() => onProgress?.(++answered, asked));
  };
}
