import type { Ledger } from '../ledger/api';
import { entryOf } from '../model/collections';
import type { Note } from '../model/note';
import { HOUR } from '../model/time';
import { spanOf, type Timeline } from '../model/timeline';
import { type Answer, QueryError } from '../prometheus/api';
import { createQueryRunner, PARTIAL } from './query-runner';
import { measureReduced, withMissingFailuresNoted } from './as-written';
import { calibrated } from './calibrate';
import { counterPlanner } from './counters/batch';
import { historyOf } from './history';
import { ledgerKey } from './ledger-key';
import { methodFor, partsOf, type Tools } from './methods';
import { type Request, Unmeasurable } from './request';
import type { Source } from './source';
import { combined } from './timeline-builder';

export interface MeasureOptions {
  /** The instant of the run. No cut lies after it. */
  readonly at: number;
  /** The clock. */
  readonly now: number;
  readonly ledger?: Ledger;
  /** Asks the server for stored hours too, and corrects them. */
  readonly recount?: boolean;
  readonly onProgress?: (answered: number, asked: number) => void;
}

/** A timeline, or a note on why there is none. */
export type Measure = (request: Request) => Promise<Timeline | Note>;

/** Prometheus holds about two hours for a remote write that is down, and sends them late. */
const SETTLING_TIME = 3 * HOUR;

/** The one way to count. Requests that are made together share their queries. */
export function measurer(options: MeasureOptions): Measure {
  const { at, now, ledger, recount = false } = options;
  const track = progressTracker(options.onProgress);
  const runnerFor: Tools['runnerFor'] = (source: Source) =>
    createQueryRunner(source, { at, track });
  const tools = { runnerFor, countCounters: counterPlanner(runnerFor) };
  const settledUntil = Math.min(at, now) - SETTLING_TIME;

  async function timelineOf(request: Request): Promise<Timeline> {
    const method = methodFor(request, tools);
    const key = ledger && ledgerKey(request);
    const stored = key ? ledger.read(key) : [];
    const memory = { stored, settledUntil, recount: recount || !method.isExact };
    const { timeline, news, storedUntil } = await historyOf(request, method, memory);
    const isWhole = !timeline.notes.some(({ code }) => code === PARTIAL);
    if (key && news && isWhole) ledger.write(key, news(), request.owner);
    if (!method.isCalibrated) return timeline;

    const { start, end } = spanOf(request.boundaries);
    const starts = (request.windowStarts ?? [start]).filter((cut) => cut >= storedUntil);
    return calibrated(timeline, starts, request.groupBy, (cut) => method.count([cut, end]));
  }

  async function measureParts(request: Request): Promise<Timeline> {
    const parts = await Promise.all(partsOf(request).map(timelineOf));
    const whole = parts.reduce((a, b) => combined(a, b, request.groupBy));
    return withMissingFailuresNoted(whole, parts);
  }

  async function outcomeOf(request: Request): Promise<Timeline | Note> {
    try {
      return await measureReduced(request, ledger, measureParts);
    } catch (error) {
      if (error instanceof Unmeasurable) return error.note;
      if (error instanceof QueryError) return { code: error.kind, message: error.message };
      throw error;
    }
  }

  // Tiers of one SLI and the members of composites ask for the very same timeline.
  const outcomes = new Map<Source, Map<string, Promise<Timeline | Note>>>();
  return (request) => {
    const { source, indicator, groupBy, boundaries, windowStarts, witnesses } = request;
    const known = entryOf(outcomes, source, () => new Map<string, Promise<Timeline | Note>>());
    return entryOf(
      known,
      JSON.stringify([indicator, groupBy, boundaries, windowStarts, witnesses]),
      () => outcomeOf(request),
    );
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
