import type { Count } from '../model/history';
import type { CounterTerm, EventsIndicator, Term } from '../model/indicator';
import type { Note } from '../model/note';
import { HOUR } from '../model/time';
import { gridBoundaries, sortedBoundaries, spanOf, type Timeline } from '../model/timeline';
import { livenessSelectors } from '../promql/liveness';
import { countsSamples } from '../promql/reduce';
import { calibrated } from './calibrate';
import { coarsened } from './coarsen';
import type { CounterRequest } from './counters/plan';
import type { CountCounters } from './counters/scans';
import { estimate, expectingBucketChanges, holdsOverLongWindows } from './estimates';
import { countGaugeSamples } from './gauge-samples';
import type { QueryRunner } from './query-runner';
import type { Request, Source } from './request';
import { judgeEvents, judgeGauge } from './time-slices';
import { addCount, createTimelineBuilder, finish } from './timeline-builder';

/** How the server is asked about one kind of indicator. */
export interface Method {
  readonly unit: Timeline['unit'];
  /** An hour gives the same count however it is cut, so a stored hour need not be asked again. */
  readonly isExact: boolean;
  /** The sum of its intervals is set to what the query gives for each whole window. */
  readonly isCalibrated?: boolean;
  /** Given boundaries that begin on the hour and include every hour. */
  readonly count: (boundaries: readonly number[]) => Promise<Count>;
  /** It counts counter selectors, or judges time slices by them. */
  readonly readsCounters?: boolean;
  /** For counter selectors, which are counted page by page. */
  readonly counterRequest?: CounterRequest;
}

export interface Tools {
  readonly runnerFor: (source: Source) => QueryRunner;
  readonly countCounters: CountCounters;
}

export function methodFor(request: Request, tools: Tools): Method {
  const { indicator } = request;
  const runner = (): QueryRunner => tools.runnerFor(request.source);
  switch (indicator.kind) {
    case 'events':
    case 'ratio': {
      if (indicator.kind === 'events' && isCounted(indicator)) {
        const counterRequest = { ...request, indicator };
        return {
          unit: 'events',
          isExact: true,
          counterRequest,
          readsCounters: true,
          count: (boundaries) => countAlone({ ...counterRequest, boundaries }, tools),
        };
      }
      if (indicator.kind === 'events' && countsSamples(indicator)) {
        return {
          unit: 'events',
          isExact: true,
          count: (boundaries) => countGaugeSamples(runner(), { ...request, indicator, boundaries }),
        };
      }
      const prometheus = expectingBucketChanges(request.source.prometheus, indicator);
      const source = { ...request.source, prometheus };
      const unit = indicator.kind === 'ratio' ? 'ratio' : 'estimates';
      return {
        unit,
        isExact: false,
        isCalibrated: holdsOverLongWindows(indicator),
        count: (boundaries) =>
          estimate(tools.runnerFor(source), { ...request, indicator, boundaries }),
      };
    }
    case 'time_slices':
      return {
        unit: 'slices',
        isExact: HOUR % indicator.every === 0,
        count: (boundaries) => judgeGauge(runner(), { ...request, indicator, boundaries }),
      };
    case 'sliced_events': {
      const { count, readsCounters } = methodFor(
        { ...request, indicator: indicator.events, inTimeSlices: true },
        tools,
      );
      return {
        unit: 'slices',
        isExact: HOUR % indicator.every === 0,
        readsCounters,
        count: (boundaries) => judgeEvents({ ...request, indicator, boundaries }, count),
      };
    }
  }
}

/** The pages of one request, as one count. */
async function countAlone(request: CounterRequest, { countCounters }: Tools): Promise<Count> {
  const { counts, error } = await countCounters(request);
  if (error !== undefined) throw error;
  const builder = createTimelineBuilder(request.boundaries, request.groupBy);
  for (const count of counts) addCount(builder, count);
  return {
    ...finish(builder, 'events'),
    findings: counts.flatMap(({ findings = [] }) => findings),
  };
}

const AGGREGATED: Note = {
  code: 'aggregated',
  message:
    'The server stores this metric only as a sum, so its events cannot be counted. The figures are estimates from increase().',
};

/** For counters that the server lets nobody read series by series. */
export async function estimateInstead(request: Request, { runnerFor }: Tools): Promise<Timeline> {
  const { indicator, boundaries, windowStarts = boundaries.slice(0, 1) } = request;
  const run = (own: readonly number[]): Promise<Timeline> =>
    estimate(runnerFor(request.source), {
      ...request,
      indicator: indicator as EventsIndicator,
      boundaries: own,
    });
  const hourly = await run(
    sortedBoundaries([...gridBoundaries(spanOf(boundaries), HOUR), ...boundaries]),
  );
  const timeline = await calibrated(hourly, windowStarts, request.groupBy, run);
  return { ...coarsened(timeline, boundaries), notes: [...timeline.notes, AGGREGATED] };
}

export function isCounted(
  indicator: EventsIndicator,
): indicator is EventsIndicator & Record<'total' | 'bad', CounterTerm[]> {
  return [...indicator.total, ...indicator.bad].every(isCounter);
}

function isCounter(term: Term): term is CounterTerm {
  return term.kind === 'counter';
}

/**
 * A request that mixes counters with PromQL, as its counted and its estimated part. Where one is
 * taken from the other, both stay estimated, or the difference of the methods would count as bad.
 */
export function partsOf(request: Request): Request[] {
  const { indicator } = request;
  if (indicator.kind !== 'events') return [request];
  const terms = [...indicator.total, ...indicator.bad];
  const isMixed = terms.some(isCounter) && !terms.every(isCounter);
  if (!isMixed || terms.some(({ weight }) => weight < 0)) return [request];
  // Only a total shows that an hour has data. So an estimated part without one reads the counted
  // part's total too, at weight 0.
  const totalOf = (belongs: (term: Term) => boolean): Term[] => {
    const own = indicator.total.filter(belongs);
    const needsTotal = own.length === 0 && belongs !== isCounter;
    return needsTotal ? indicator.total.map((term) => ({ ...term, weight: 0 })) : own;
  };
  return [isCounter, (term: Term): boolean => !isCounter(term)].map((belongs) => ({
    ...request,
    indicator: {
      kind: 'events',
      total: totalOf(belongs),
      bad: indicator.bad.filter(belongs),
    },
    livenessSelectors: livenessSelectors(indicator),
  }));
}
