/**
 * A breakdown by route has a sum for every route of every pod, which is nearly every series. When
 * the SLO's own count is known, the server can sum across processes instead: each series' last
 * value, less the one it had at the start, with each restarted process taken life by life. That
 * misses every other irregular hour, so it is used only if it adds up to the known count.
 */
import { sum } from '../../model/collections';
import type { Selector } from '../../model/indicator';
import { DAY, type Span } from '../../model/time';
import {
  gridBoundaries,
  intervalAt,
  intervalsOf,
  sortedBoundaries,
  spanOf,
  type Timeline,
} from '../../model/timeline';
import { QueryError } from '../../prometheus/api';
import { byClause, narrowed, oneOf } from '../../promql/selector';
import { isCounted } from '../methods';
import type { QueryRunner, Range } from '../query-runner';
import type { Request } from '../request';
import { add, createTimelineBuilder, finish } from '../timeline-builder';
import { type CounterRequest, planScan, weightsOf } from './plan';
import { pushModeOf } from './process';
import { justBefore, startsOf } from './scrapes';
import { cleanLabels, fetchProcessIndex, mergeReplicas, PUSH_TIME } from './start-times';
import { lastValue, READING_WINDOW } from './sums';

/** Long enough for few queries, and short enough for them to run side by side. */
const LONGEST_INTERVAL = 4 * DAY;

/** A crash loop has more, and is cheaper to read raw. */
const MOST_RESTARTS = 1000;

/** Undefined when the shortcut does not apply, or does not add up. */
export async function countBreakdown(
  request: Request,
  runner: QueryRunner,
): Promise<Timeline | undefined> {
  const { indicator, addsUpTo } = request;
  if (indicator.kind !== 'events' || !isCounted(indicator) || addsUpTo === undefined)
    return undefined;
  try {
    const timeline = await sumAcrossProcesses({ ...request, indicator }, runner);
    const addsUp = (column: 'total' | 'bad'): boolean =>
      Math.abs(
        sum(timeline?.groups.map((series) => sum(series[column])) ?? []) - addsUpTo[column],
      ) < 0.5;
    return addsUp('total') && addsUp('bad') ? timeline : undefined;
  } catch (error) {
    // The count by process can split a query that is refused, and reports any other failure.
    if (error instanceof QueryError) return undefined;
    throw error;
  }
}

async function sumAcrossProcesses(
  request: CounterRequest,
  runner: QueryRunner,
): Promise<Timeline | undefined> {
  const scan = await planScan([request], { runner, retentionStart: -Infinity });
  const span = spanOf(request.boundaries);
  const { startSeries } = await fetchProcessIndex(scan, {
    start: span.start - READING_WINDOW,
    end: span.end,
  });
  const own = startSeries.filter(
    ({ metric }) => (metric === PUSH_TIME) === (pushModeOf(request) === 'per_push'),
  );
  const restarted = own.flatMap(({ labels, samples }) =>
    samples ? { labels, restarts: startsOf(samples).slice(1).map(justBefore) } : [],
  );
  if (own.length === 0 || sum(restarted.map(({ restarts }) => restarts.length)) > MOST_RESTARTS)
    return undefined;

  const intervals = intervalsOf(
    sortedBoundaries([...request.boundaries, ...gridBoundaries(span, LONGEST_INTERVAL)]),
  );
  const partsOf = (
    selector: Selector,
    { start, end }: Span,
  ): { selector: Selector; span: Span; sign: number }[] => {
    const growth = (narrow: Selector, life: Span, sign: number): ReturnType<typeof partsOf> => [
      ...(life.end > start ? [{ selector: narrow, span: life, sign }] : []),
      ...(life.end > start && life.start < start
        ? [{ selector: narrow, span: { ...life, end: start }, sign: -sign }]
        : []),
    ];
    const whole = { start: start - READING_WINDOW, end };
    const corrections = restarted.flatMap(({ labels, restarts }) => {
      const inside = restarts.filter((time) => time > whole.start && time < end);
      if (inside.length === 0) return [];
      const narrow = narrowed(
        selector,
        ...Object.entries(labels).map(([name, value]) => oneOf(name, [value])),
      );
      const lives = intervalsOf([whole.start, ...inside, end]);
      const parts = [
        ...growth(narrow, whole, -1),
        ...lives.flatMap((life) => growth(narrow, life, 1)),
      ];
      // Unless it restarted just before the start, the two readings at the start cancel out.
      return inside.every((time) => time > start)
        ? parts.filter((part) => part.span.end !== start)
        : parts;
    });
    return [...growth(selector, whole, 1), ...corrections];
  };

  const builder = createTimelineBuilder(request.boundaries, request.groupBy);
  const reads = scan.selectors.flatMap((of) =>
    intervals.map(async (interval) => {
      const by = byClause(of.labels === 'all' ? [] : of.labels);
      const expression = (range: Range): string =>
        `sum${by}(${mergeReplicas(scan, lastValue(range))})`;
      const parts = partsOf(of.selector, interval).map((part) => ({ ...part, expression }));
      const i = intervalAt(request.boundaries, interval.end);
      (await runner.fetchEach(parts)).forEach((answer, k) => {
        for (const { labels, values } of answer) {
          const weight = weightsOf(scan, of, cleanLabels(scan, labels)).get(request);
          if (weight === undefined) continue;
          const [row, events] = [
            builder.rowOf(weight.group),
            (parts[k]?.sign ?? 0) * (values[0] ?? NaN),
          ];
          add(row.total, i, weight.total * events);
          add(row.bad, i, weight.bad * events);
          row.coveredSeconds[i] = (request.boundaries[i + 1] ?? 0) - (request.boundaries[i] ?? 0);
          row.lastSeen = Math.max(row.lastSeen ?? 0, interval.end);
        }
      });
    }),
  );
  await Promise.all(reads);
  builder.notes.push(...runner.warnings());
  return finish(builder, 'events');
}
