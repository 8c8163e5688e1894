import * as z from 'zod';
import { choice, flag, parsed, parseNumber, text, word } from '../../../document/fields';
import type { Place } from '../../../document/place';
import { WINDOW } from '../../../model/indicator';
import { parsePositiveShare } from '../../../model/percent';
import { MINUTE } from '../../../model/time';
import { grouped } from '../../../promql/build';
import { descendants, type Query, selectorOf } from '../../../promql/expression';
import { counterSumOf, type EventCount, eventCountOf } from '../../../promql/parse';
import { asGrowth, overWindow, READING_STEP, readingsOf } from '../../../promql/rewrite';
import { hasWindow, tidyQuery, withWindow } from '../../../promql/window';
import { type ImportedSli, unsupported } from '../imported';
import {
  fromCounts,
  fromQueries,
  fromRatio,
  readQuery,
  recordedWindow,
  reparsed,
  type Side,
  withOurPlaceholder,
} from '../measures';
import { type Catalog, resolve } from './catalog';
import { window } from './time';

export const budgetingMethod = choice(['Occurrences', 'Timeslices', 'RatioTimeslices']);
type Method = z.output<typeof budgetingMethod>;

/** Null for `Occurrences`. A null `sliceTarget` is for `RatioTimeslices`. */
type Slicing = { readonly every: number; readonly sliceTarget: number | null } | null;

export const operator = choice(['lt', 'lte', 'gt', 'gte']);

const OPERATORS = { lt: '<', lte: '<=', gt: '>', gte: '>=' } as const;
const thresholdShape = z.object({ op: operator, value: parsed(parseNumber) });

const sliceTarget = parsed((input) => parsePositiveShare(input, 'fraction'));

/** Whether the objective brings its own indicator, as those of a composite SLO do. */
export function hasIndicator(place: Place): boolean {
  return place.has('indicator') || place.has('indicatorRef');
}

export function readMeasure(
  objective: Place,
  spec: Place,
  method: Method,
  catalog: Catalog,
): ImportedSli | undefined {
  const slicing = readSlicing(objective, method);
  const metric = metricOf(objective, spec, catalog);
  if (metric === undefined || slicing === undefined) return undefined;
  if (metric.path.at(-1) === 'thresholdMetric') {
    return readThreshold(metric, objective, slicing, catalog);
  }
  const measure = readRatio(metric, catalog);
  const events = measure?.indicator;
  if (!measure || !slicing || (events?.kind !== 'events' && events?.kind !== 'ratio'))
    return measure;
  return { ...measure, indicator: { kind: 'sliced_events', events, ...slicing } };
}

function readSlicing(objective: Place, method: Method): Slicing | undefined {
  if (method === 'Occurrences') return null;
  // v1alpha has no key for the length of a slice.
  const every = objective.at('timeSliceWindow').read(window.default(MINUTE));
  const target = method === 'Timeslices' ? objective.at('timeSliceTarget').read(sliceTarget) : null;
  return every === undefined || target === undefined ? undefined : { every, sliceTarget: target };
}

function metricOf(objective: Place, spec: Place, catalog: Catalog): Place | undefined {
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
  const sli = key === 'indicatorRef' ? resolve(catalog, 'SLI', place) : inline;
  const kind = sli && sli.oneKeyOf(['ratioMetric', 'thresholdMetric']);
  return kind && sli.at(kind);
}

/** The metric is read once a minute, and each reading is good or bad. */
function readThreshold(
  metric: Place,
  objective: Place,
  slicing: Slicing,
  catalog: Catalog,
): ImportedSli | undefined {
  const threshold = objective.read(thresholdShape);
  const sources = readSources([metric], catalog);
  if (sources === undefined || 'refusal' in sources) return sources?.refusal;
  const [source] = sources.queries;
  if (!threshold || !source) return undefined;

  const goodWhen = { op: OPERATORS[threshold.op], value: threshold.value };
  if (slicing === null || slicing.every === READING_STEP) {
    const query = tidyQuery(source.text);
    return {
      indicator: { kind: 'time_slices', query, every: READING_STEP, goodWhen },
      groupBy: [],
    };
  }
  const reading = `(${grouped(withWindow(source.text, READING_STEP), [])}) >= -Inf`;
  const verdicts = `((${reading}) ${goodWhen.op} bool ${goodWhen.value})[${WINDOW}:${READING_STEP}s]`;
  const events = { kind: 'ratio', query: `avg_over_time(${verdicts})`, of: 'good' } as const;
  return { indicator: { kind: 'sliced_events', events, ...slicing }, groupBy: [] };
}

const ratioShape = z.object({ counter: flag.optional(), incremental: flag.optional() });
const COUNTER_NAME = /_(total|count|bucket|sum)$/;

/** Reads v1's `ratioMetric` and v1alpha's `ratioMetrics`. */
function readRatio(place: Place, catalog: Catalog): ImportedSli | undefined {
  const shape = place.read(ratioShape);
  const side = shape && place.oneKeyOf(['good', 'bad', 'raw']);
  if (!shape || !side) return undefined;
  const keys = side === 'raw' ? [side] : [side, 'total'];
  const sources = readSources(
    keys.map((key) => place.at(key)),
    catalog,
  );
  if (sources === undefined || 'refusal' in sources) return sources?.refusal;

  const [part, total] = sources.queries;
  if (side !== 'raw') {
    return part && total && ofPair(place, side, [part, total], shape.counter ?? shape.incremental);
  }
  const rawType = place.at('rawType').read(choice(['success', 'failure']));
  return part && rawType && fromRatio(place, rawType === 'success' ? 'good' : 'bad', part);
}

/** OpenSLO does not say what a query looks like, so each shape that is in use has its reading. */
function ofPair(
  place: Place,
  side: Side,
  pair: readonly [Query, Query],
  counter: boolean | undefined,
): ImportedSli | undefined {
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
    place.warn({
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

const SPEAKS_PROMQL = /prometheus|promql|^(mimir|cortex|thanos|victoria-?metrics|sloth)$/i;

/** The queries of these metrics, or the reason why the first that is not PromQL cannot be run. */
function readSources(
  metrics: readonly Place[],
  catalog: Catalog,
): { queries: Query[] } | { refusal: ImportedSli } | undefined {
  const types = metrics.flatMap((metric) => typeOf(metric, catalog) ?? []);
  if (types.length < metrics.length) return undefined;
  const other = types.find((type) => !SPEAKS_PROMQL.test(type.text()));
  if (other !== undefined) {
    const reason = `the metric source is ${other.text()}, not Prometheus`;
    return { refusal: unsupported(other, reason, 'Leave this SLO out, or query Prometheus.') };
  }
  const queries = metrics.flatMap((metric) => queryOf(metric) ?? []);
  const [first] = metrics;
  if (first === undefined || queries.length < metrics.length) return undefined;
  const refusal = recordedWindow(first, queries);
  return refusal ? { refusal } : { queries };
}

/** v1alpha has `source` and `query` where v1 has `metricSource`. Files mix the two. */
function isAlpha(metric: Place): boolean {
  return !metric.has('metricSource') && (metric.has('source') || metric.has('query'));
}

/** Where the kind of backend is written: beside the query, or in the data source that it names. */
function typeOf(metric: Place, catalog: Catalog): Place | undefined {
  if (metric.read(z.object({})) === undefined) return undefined;
  const source = metric.at('metricSource');
  const inherits = !source.has('type') && source.has('metricSourceRef');
  const holder = inherits ? resolve(catalog, 'DataSource', source.at('metricSourceRef')) : source;
  const alphaKey = /promql/i.test(metric.text('queryType')) ? 'queryType' : 'source';
  const type = isAlpha(metric) ? metric.at(alphaKey) : holder && holder.at('type');
  return type && type.read(word) !== undefined ? type : undefined;
}

function queryOf(metric: Place): Query | undefined {
  const holder = isAlpha(metric) ? metric : metric.at('metricSource', 'spec');
  const place = holder.at(holder.has('promql') ? 'promql' : 'query');
  const query = place.read(text);
  return query === undefined ? undefined : readQuery(place, withOurPlaceholder(query));
}
