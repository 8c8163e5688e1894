/**
 * A 0/1 gauge's failures are its samples less their sum. So a probe's −1 would be two failures, and
 * a 2 would hide one. Such samples are taken out of the counts, with a doubt that they failed.
 */
import { uniqueBy } from '../model/collections';
import type { DoubtFinding } from '../model/history';
import type { EventsIndicator, Selector, Term } from '../model/indicator';
import { type Labels, labelsKey, omitLabels } from '../model/labels';
import type { Span } from '../model/time';
import { intervalAt, spanOf } from '../model/timeline';
import type { Series } from '../prometheus/api';
import { descendants, selectorOf } from '../promql/expression';
import { meets } from '../promql/match';
import { formatSelector } from '../promql/selector';
import { expressionOf } from '../promql/syntax';
import { narrowedToSeries } from './counters/selectors';
import type { QueryRunner, Range } from './query-runner';
import { type Ask, Unmeasurable } from './request';
import { add, groupOf, type TimelineBuilder } from './timeline-builder';

/** A recorded ratio is read in the same way, and may stray a little from 0 to 1. */
const [LOWEST, HIGHEST] = [-0.5, 1.5];

/** With more series out of range, it is no 0/1 gauge, and their samples are not worth reading. */
const MOST_ODD_SERIES = 100;

/** What a term takes of a gauge. */
interface Reading {
  readonly selector: Selector;
  /** It adds up the values, and does not only count them. */
  readonly isSum: boolean;
  /** Otherwise each series is a group of its own. */
  readonly isAggregated: boolean;
  readonly weight: number;
  readonly column: 'total' | 'bad';
}

export async function removeOddValues(
  runner: QueryRunner,
  { indicator, boundaries, groupBy }: Ask<EventsIndicator>,
  builder: TimelineBuilder,
): Promise<DoubtFinding[]> {
  const readings = (['total', 'bad'] as const).flatMap((column) =>
    indicator[column].flatMap((term) => readingOf(term, column) ?? []),
  );
  const readingsOf = ({ metric }: Selector): Reading[] =>
    readings.filter(({ selector }) => selector.metric === metric);
  // A gauge that is summed and not also counted may hold any number, such as errors per minute.
  const probes = readings
    .filter(({ selector, isSum }) => isSum && readingsOf(selector).some((other) => !other.isSum))
    .map(({ selector }) => selector);

  const span = spanOf(boundaries);
  const doubts = new Map<string, DoubtFinding>();
  for (const selector of uniqueBy(probes, formatSelector)) {
    const series = formatSelector(selector);
    for (const { labels, times, values } of await fetchOddSeries(runner, selector, span)) {
      const own = readingsOf(selector).filter((reading) => selects(reading.selector, labels));
      const group = groupOf(labels, own[0]?.isAggregated ? groupBy : 'series');
      const row = builder.rowOf(group);
      values.forEach((value, i) => {
        const time = times[i] ?? 0;
        if (!(value < LOWEST || value > HIGHEST) || time <= span.start || time > span.end) return;
        const interval = intervalAt(boundaries, time);
        for (const { column, weight, isSum } of own) {
          add(row[column], interval, -weight * (isSum ? value : 1));
        }
        const key = `${interval} ${labelsKey(group)}`;
        const events = (doubts.get(key)?.total ?? 0) + 1;
        const ambiguity = 'odd_gauge_value';
        doubts.set(key, {
          kind: 'doubt',
          ambiguity,
          time,
          group,
          series,
          total: events,
          bad: events,
        });
      });
    }
  }
  return [...doubts.values()];
}

function readingOf(term: Term, column: Reading['column']): Reading | undefined {
  const root = term.kind === 'query' ? expressionOf(term.query) : undefined;
  const call = (root ? descendants(root) : []).find((node) => node.kind === 'call');
  const [range] = call?.operands ?? [];
  const selector = range?.kind === 'range' && !range.subquery && selectorOf(range.operands[0]);
  if (!call || !selector) return undefined;
  return {
    selector,
    isSum: call.name === 'sum_over_time',
    isAggregated: root !== call,
    weight: term.weight,
    column,
  };
}

function selects({ matchers }: Selector, labels: Labels): boolean {
  return matchers.every((matcher) => meets(labels, matcher));
}

/** The raw samples of the series that have a value outside 0 to 1. */
async function fetchOddSeries(
  runner: QueryRunner,
  selector: Selector,
  span: Span,
): Promise<Series[]> {
  const expression = ({ samples }: Range): string =>
    `min_over_time(${samples}) < ${LOWEST} or max_over_time(${samples}) > ${HIGHEST}`;
  const [odd = []] = await runner.fetchEach([{ selector, span, expression, isDivisible: true }]);
  if (odd.length > MOST_ODD_SERIES) {
    const message = `${odd.length} series of ${formatSelector(selector)} have values outside 0 to 1. Have it give only 0 and 1, or judge it with time_slices.`;
    throw new Unmeasurable({ code: 'not_a_counter', message });
  }
  const narrow = narrowedToSeries(
    selector,
    odd.map(({ labels }) => omitLabels(labels, ['__name__'])),
  );
  return (await Promise.all(narrow.map((one) => runner.fetchSamples(one, span)))).flat();
}
