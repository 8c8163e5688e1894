import * as z from 'zod';
import { anyMapping, choice, flag, parsed, parseNumber, word } from '../../../document/fields';
import type { Place } from '../../../document/place';
import { WINDOW } from '../../../model/indicator';
import { parsePositiveShare } from '../../../model/percent';
import { MINUTE } from '../../../model/time';
import { grouped, queryTerm } from '../../../promql/build';
import { type Query, selectorsUnder } from '../../../promql/expression';
import { counterSumOf, type EventCount, eventCountOf } from '../../../promql/parse';
import { asGrowth, overWindow, READING_STEP, readingsOf } from '../../../promql/rewrite';
import { hasWindow, tidyQuery, withWindow } from '../../../promql/window';
import { type Measured, unsupported } from '../imported';
import {
  fromCounts,
  fromQueries,
  fromRatio,
  fromTemplates,
  readQuery,
  reparsed,
  type Side,
} from '../measures';
import { window } from './time';

/** The `spec` of the object of this kind that the text at `reference` names, in whichever file. */
export type Resolve = (kind: string, reference: Place) => Place | undefined;

export const budgetingMethod = choice(['Occurrences', 'Timeslices', 'RatioTimeslices']);
type Method = z.output<typeof budgetingMethod>;

export const operator = choice(['lt', 'lte', 'gt', 'gte']);

const OPERATORS = { lt: '<', lte: '<=', gt: '>', gte: '>=' } as const;
const thresholdShape = z.object({ op: operator, value: parsed(parseNumber) });

const share = parsed((input) => parsePositiveShare(input, 'fraction'));

/** Whether the objective brings its own indicator, as those of a composite SLO do. */
export function hasIndicator(place: Place): boolean {
  return place.has('indicator') || place.has('indicatorRef');
}

export function readMeasure(
  objective: Place,
  spec: Place,
  method: Method,
  resolve: Resolve,
): Measured {
  // v1alpha has no key for the length of a slice.
  const isSliced = method !== 'Occurrences';
  const every = isSliced ? objective.at('timeSliceWindow').read(window.default(MINUTE)) : MINUTE;
  const sliceTarget = method === 'Timeslices' ? objective.at('timeSliceTarget').read(share) : null;
  const metric = metricOf(objective, spec, resolve);
  if (metric === undefined || every === undefined || sliceTarget === undefined) return undefined;
  const measure =
    metric.path.at(-1) === 'thresholdMetric'
      ? readThreshold(metric, objective, every, resolve)
      : readRatio(metric, resolve);
  const events = measure?.indicator;
  if (!isSliced || (events?.kind !== 'events' && events?.kind !== 'ratio')) return measure;
  return { ...measure, indicator: { kind: 'sliced_events', events, every, sliceTarget } };
}

function metricOf(objective: Place, spec: Place, resolve: Resolve): Place | undefined {
  if (objective.has('ratioMetrics')) return objective.at('ratioMetrics');
  if (hasIndicator(objective) && hasIndicator(spec)) {
    const message = 'both the SLO and this objective have an indicator';
    return objective.report({ code: 'conflict', message, fix: 'Keep one of the two.' });
  }
  const owner = hasIndicator(objective) ? objective : spec;
  const key = owner.oneKeyOf(['indicator', 'indicatorRef']);
  if (key === undefined) return undefined;
  const place = owner.at(key);
  const inline = place.has('spec') ? place.at('spec') : place;
  const sli = key === 'indicatorRef' ? resolve('SLI', place) : inline;
  const kind = sli && sli.oneKeyOf(['ratioMetric', 'thresholdMetric']);
  return kind && sli.at(kind);
}

/** The metric is read once a minute, and each reading is good or bad. */
function readThreshold(metric: Place, objective: Place, every: number, resolve: Resolve): Measured {
  const threshold = objective.read(thresholdShape);
  return fromSources(metric, undefined, resolve, ({ text }) => {
    if (threshold === undefined) return undefined;
    const goodWhen = { op: OPERATORS[threshold.op], value: threshold.value };
    if (every === READING_STEP) {
      return { indicator: { kind: 'time_slices', query: tidyQuery(text), every, goodWhen } };
    }
    const reading = `(${grouped(withWindow(text, READING_STEP), [])}) >= -Inf`;
    const verdicts = `((${reading}) ${goodWhen.op} bool ${goodWhen.value})[${WINDOW}:${READING_STEP}s]`;
    return { indicator: { kind: 'ratio', query: `avg_over_time(${verdicts})`, of: 'good' } };
  });
}

const ratioShape = z.object({ counter: flag.optional(), incremental: flag.optional() });
const COUNTER_NAME = /_(total|count|bucket|sum)$/;

/** Reads v1's `ratioMetric` and v1alpha's `ratioMetrics`. */
function readRatio(place: Place, resolve: Resolve): Measured {
  const shape = place.read(ratioShape);
  const side = shape && place.oneKeyOf(['good', 'bad', 'raw']);
  if (!shape || !side) return undefined;
  const total = side === 'raw' ? undefined : place.at('total');
  return fromSources(place.at(side), total, resolve, (part, all) => {
    if (side !== 'raw')
      return all && ofPair(place, side, [part, all], shape.counter ?? shape.incremental);
    const rawType = place.at('rawType').read(choice(['success', 'failure']));
    return rawType && fromRatio(place, rawType === 'success' ? 'good' : 'bad', part);
  });
}

/** OpenSLO does not say what a query looks like, so each shape that is in use has its reading. */
function ofPair(place: Place, side: Side, pair: [Query, Query], counter?: boolean): Measured {
  const windowed = pair.filter(({ text }) => hasWindow(text));
  if (windowed.length === 2) return fromQueries(place, side, ...pair);
  if (windowed.length === 1) {
    const message = 'only one of the two queries has {{.window}}';
    const fix = 'Use it in both or in neither.';
    return place.report({ code: 'conflict', message, fix, onKey: true });
  }
  const [part, total] = pair.map((query) => {
    const growth = reparsed(asGrowth(query));
    if (growth) return (counter ?? looksLikeCounters(query)) ? growth : undefined;
    const widened = overWindow(query);
    return [widened, `sum(${widened})`].map(reparsed).find((one) => counterSumOf(one?.expression));
  });
  if (part && total) return fromCounts(place, side, eventCountOf(part), eventCountOf(total));
  if (counter === false && pair.every((query) => asGrowth(query) && looksLikeCounters(query))) {
    const message = 'the metrics are named like counters, but are read as gauges';
    const fix = 'If they only grow, set counter: true.';
    place.warn({ code: 'counter_as_gauge', message, fix, onKey: true });
  }
  return fromCounts(place, side, gaugeCount(pair[0]), gaugeCount(pair[1]));
}

function looksLikeCounters({ expression }: Query): boolean {
  const selectors = selectorsUnder(expression);
  return selectors.length > 0 && selectors.every(({ metric }) => COUNTER_NAME.test(metric));
}

/** Each reading stands for the seconds up to the next, so a rate adds up to its events. */
function gaugeCount({ text, expression }: Query): EventCount {
  const level = expression.kind === 'selector' ? `sum(${tidyQuery(text)})` : text;
  return { terms: [queryTerm(`sum_over_time(${readingsOf(level)})`, READING_STEP)], groupBy: [] };
}

const SPEAKS_PROMQL = /prometheus|promql|^(mimir|cortex|thanos|victoria-?metrics|sloth)$/i;

/** Measures the queries of a metric and of its total, unless one is for another backend. */
function fromSources(
  metric: Place,
  total: Place | undefined,
  resolve: Resolve,
  measure: (first: Query, total?: Query) => Measured,
): Measured {
  const sources = (total ? [metric, total] : [metric]).map((one) => sourceOf(one, resolve));
  if (!sources.every((source) => source !== undefined)) return undefined;
  const other = sources.find(({ type }) => !SPEAKS_PROMQL.test(type.text()))?.type;
  if (other !== undefined) {
    const reason = `the metric source is ${other.text()}, not Prometheus`;
    return unsupported(other, reason, 'Leave this SLO out, or query Prometheus.');
  }
  const queries = sources.map(({ query }) => readQuery(query));
  return fromTemplates(metric, queries, measure);
}

/** Where the query is written, and the kind of backend: beside it, or in the data source it names. */
function sourceOf(metric: Place, resolve: Resolve): Record<'type' | 'query', Place> | undefined {
  if (metric.read(anyMapping) === undefined) return undefined;
  const source = metric.at('metricSource');
  const inherits = !source.has('type') && source.has('metricSourceRef');
  const holder = inherits ? resolve('DataSource', source.at('metricSourceRef')) : source;
  // v1alpha has `source` and `query` where v1 has `metricSource`. Files mix the two.
  const isAlpha = !source.has() && (metric.has('source') || metric.has('query'));
  const alphaKey = /promql/i.test(metric.text('queryType')) ? 'queryType' : 'source';
  const [type, spec] = isAlpha
    ? [metric.at(alphaKey), metric]
    : [holder?.at('type'), source.at('spec')];
  if (type?.read(word) === undefined) return undefined;
  return { type, query: spec.at(spec.has('promql') ? 'promql' : 'query') };
}
