/**
 * A breakdown by route has a sum for every route of every pod, which is nearly every series. When
 * the SLO's own count is known, the server can sum across processes instead: each series' last
 * value, less the one it had at the start, with each restarted process taken life by life. That
 * misses every other irregular hour, so it is used only if it adds up to the known count.
 */
import { sum } from '../../model/collections';
import type { Selector } from '../../model/indicator';
import type { Labels } from '../../model/labels';
import { DAY, type Span } from '../../model/time';
import {
  gridBoundaries,
  intervalAt,
  intervalsOf,
  sortedBoundaries,
  spanOf,
  type Timeline,
} from '../../model/timeline';
import { byClause, narrowed, oneOf } from '../../promql/selector';
import { isCounted } from '../methods';
import { ignoreQueryError, type QueryRunner, type Range, type SpanQuery } from '../query-runner';
import type { Request } from '../request';
import { add, createTimelineBuilder, finish } from '../timeline-builder';
import { type CounterRequest, planScan, weightsOf } from './plan';
import { pushModeOf } from './process';
import { justBefore, startsOf } from './scrapes';
import { cleanLabels, fetchStartSeries, mergeReplicas, PUSH_TIME } from './start-times';
import { lastValue, READING_WINDOW } from './sums';

/** Long enough for few queries, and short enough for them to run side by side. */
const LONGEST_INTERVAL = 6 * DAY;

/** A crash loop has more, and is cheaper to read raw. */
const MOST_RESTARTS = 1000;

interface Restarted {
  readonly labels: Labels;
  readonly restarts: readonly number[];
}

/** Undefined when the shortcut does not apply, or does not add up. */
export async function countBreakdown(
  request: Request,
  runner: QueryRunner,
): Promise<Timeline | undefined> {
  const { indicator, addsUpTo } = request;
  if (indicator.kind !== 'events' || !isCounted(indicator) || addsUpTo === undefined)
    return undefined;
  // The count by process can split a query that is refused, and reports any other failure.
  const timeline = await sumAcrossProcesses({ ...request, indicator }, runner).catch(
    ignoreQueryError,
  );
  const addsUp = (column: 'total' | 'bad'): boolean =>
    Math.abs(sum(timeline?.groups.map((series) => sum(series[column])) ?? []) - addsUpTo[column]) <
    0.5;
  return addsUp('total') && addsUp('bad') ? timeline : undefined;
}

async function sumAcrossProcesses(
  request: CounterRequest,
  runner: QueryRunner,
): Promise<Timeline | undefined> {
  const scan = await planScan([request], { runner, retentionStart: -Infinity });
  const span = spanOf(request.boundaries);
  const withLeadIn = { start: span.start - READING_WINDOW, end: span.end };
  const startSeries = await fetchStartSeries(scan, withLeadIn, { findsYoung: false });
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
  const builder = createTimelineBuilder(request.boundaries, request.groupBy);
  const reads = scan.selectors.flatMap((of) =>
    intervals.map(async (interval) => {
      const by = byClause(of.labels === 'all' ? [] : of.labels);
      const start = interval.start - READING_WINDOW;
      const levelAt = (end: number, sign: number): (SpanQuery & { sign: number })[] =>
        levelQueries(of.selector, { start, end }, restarted).map(({ expression, ...query }) => ({
          ...query,
          sign,
          expression: (range): string => `sum${by}(${mergeReplicas(scan, expression(range))})`,
        }));
      const parts = [...levelAt(interval.end, 1), ...levelAt(interval.start, -1)];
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

/**
 * Queries that add up to what each series would show at the end of a span if it never restarted:
 * its last value, and its last value before each restart that it came back from.
 */
function levelQueries(
  selector: Selector,
  span: Span,
  processes: readonly Restarted[],
): SpanQuery[] {
  const earlierLives = processes.flatMap(({ labels, restarts }) => {
    const inside = restarts.filter((time) => time > span.start && time < span.end);
    const matchers = Object.entries(labels).map(([name, value]) => oneOf(name, [value]));
    return intervalsOf([span.start, ...inside]).map((life) => ({
      selector: narrowed(selector, ...matchers),
      span,
      expression: ({ samplesIn }: Range): string =>
        `last_over_time(${samplesIn(life)}) and last_over_time(${samplesIn({ start: life.end, end: span.end })})`,
    }));
  });
  return [{ selector, span, expression: lastValue }, ...earlierLives];
}
