import * as z from 'zod';
import { counterSumOf } from '../../../promql/counters';
import { descendants, type Query, selectorOf } from '../../../promql/expression';
import { type EventCount, eventCountOf } from '../../../promql/parse';
import { growthOf, overWindow, READING_STEP, readingsOf } from '../../../promql/rewrite';
import { hasWindow, tidyQuery } from '../../../promql/window';
import { choice, flag } from '../../fields';
import type { Measure } from '../imported';
import { fromCounts, fromQueries, fromRatio, reparsed, type Side } from '../measures';
import { at, oneKeyOf, type Place, read, report, warn } from '../place';
import type { Catalog } from './catalog';
import { readSources } from './sources';

const ratioShape = z.object({ counter: flag.optional(), incremental: flag.optional() });
const COUNTER_NAME = /_(total|count|bucket|sum)$/;

/** Reads v1's `ratioMetric` and v1alpha's `ratioMetrics`. */
export function readRatio(place: Place, catalog: Catalog): Measure | undefined {
  const shape = read(place, ratioShape);
  const side = shape && oneKeyOf(place, ['good', 'bad', 'raw']);
  if (!shape || !side) return undefined;
  const keys = side === 'raw' ? [side] : [side, 'total'];
  const sources = readSources(
    keys.map((key) => at(place, key)),
    catalog,
  );
  if (sources === undefined || 'refusal' in sources) return sources?.refusal;

  const [part, total] = sources.queries;
  if (side !== 'raw') {
    return part && total && ofPair(place, side, [part, total], shape.counter ?? shape.incremental);
  }
  const rawType = read(at(place, 'rawType'), choice(['success', 'failure']));
  return part && rawType && fromRatio(place, rawType === 'success' ? 'good' : 'bad', part);
}

/** OpenSLO does not say what a query looks like, so each shape that is in use has its reading. */
function ofPair(
  place: Place,
  side: Side,
  pair: readonly [Query, Query],
  counter: boolean | undefined,
): Measure | undefined {
  const windowed = pair.filter(({ text }) => hasWindow(text));
  if (windowed.length === 2) return fromQueries(place, side, ...pair);
  if (windowed.length === 1) {
    const message = 'only one of the two queries has {{.window}}';
    const fix = 'Use it in both or in neither.';
    return report(place, { code: 'conflict', message, fix, onKey: true });
  }
  const [part, total] = pair.map((query) => {
    const growth = reparsed(growthOf(query));
    if (growth) return (counter ?? looksLikeCounters(query)) ? growth : undefined;
    const widened = overWindow(query);
    return [widened, `sum(${widened})`].map(reparsed).find((one) => counterSumOf(one?.expression));
  });
  if (part && total) return fromCounts(place, side, eventCountOf(part), eventCountOf(total));
  if (counter === false && pair.every((query) => growthOf(query) && looksLikeCounters(query))) {
    const message = 'the metrics are named like counters, but are read as gauges';
    warn(place, {
      code: 'counter_as_gauge',
      message,
      fix: 'If they only grow, set counter: true.',
      onKey: true,
    });
  }
  return fromCounts(place, side, gaugeCount(pair[0]), gaugeCount(pair[1]));
}

function looksLikeCounters({ expression }: Query): boolean {
  const selectors = descendants(expression).flatMap((node) => selectorOf(node) ?? []);
  return selectors.length > 0 && selectors.every(({ metric }) => COUNTER_NAME.test(metric));
}

/** Each reading stands for the seconds up to the next, so a rate adds up to its events. */
function gaugeCount({ text, expression }: Query): EventCount {
  const level = expression.kind === 'selector' ? `sum(${tidyQuery(text)})` : text;
  const query = `sum_over_time(${readingsOf(level)})`;
  return { terms: [{ kind: 'query', query, perSecond: false, weight: READING_STEP }], groupBy: [] };
}
