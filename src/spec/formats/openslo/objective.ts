import * as z from 'zod';
import { WINDOW } from '../../../model/indicator';
import { parsePercent } from '../../../model/percent';
import { MINUTE } from '../../../model/time';
import { grouped } from '../../../promql/build';
import { READING_STEP } from '../../../promql/rewrite';
import { tidyQuery, withWindow } from '../../../promql/window';
import { choice, parsed, parseNumber } from '../../fields';
import type { Measure } from '../imported';
import { at, has, oneKeyOf, type Place, read, report } from '../place';
import { operator } from './alerts';
import { type Catalog, resolve } from './catalog';
import { readRatio } from './ratio';
import { readSources } from './sources';
import { window } from './time';

export const budgetingMethod = choice(['Occurrences', 'Timeslices', 'RatioTimeslices']);
type Method = z.output<typeof budgetingMethod>;

/** Null for `Occurrences`. A null `sliceTarget` is for `RatioTimeslices`. */
type Slicing = { readonly every: number; readonly sliceTarget: number | null } | null;

const OPERATORS = { lt: '<', lte: '<=', gt: '>', gte: '>=' } as const;
const thresholdShape = z.object({ op: operator, value: parsed(parseNumber) });

const sliceTarget = parsed((input) => {
  const share = parsePercent(input, 'fraction');
  if ('problem' in share || (share.value > 0 && share.value <= 1)) return share;
  const message = `${input} is not a share above 0 and up to 1`;
  return { problem: { message, fix: 'Write it like 0.95.' } };
});

/** Whether the objective brings its own indicator, as those of a composite SLO do. */
export function hasIndicator(place: Place): boolean {
  return has(place, 'indicator') || has(place, 'indicatorRef');
}

export function readMeasure(
  objective: Place,
  spec: Place,
  method: Method,
  catalog: Catalog,
): Measure | undefined {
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
  const every = read(at(objective, 'timeSliceWindow'), window.default(MINUTE));
  const target =
    method === 'Timeslices' ? read(at(objective, 'timeSliceTarget'), sliceTarget) : null;
  return every === undefined || target === undefined ? undefined : { every, sliceTarget: target };
}

function metricOf(objective: Place, spec: Place, catalog: Catalog): Place | undefined {
  if (has(objective, 'ratioMetrics')) return at(objective, 'ratioMetrics');
  if (hasIndicator(objective) && hasIndicator(spec)) {
    const message = 'both the SLO and this objective have an indicator';
    return report(objective, { code: 'conflict', message, fix: 'Keep one of the two.' });
  }
  const owner = hasIndicator(objective) ? objective : spec;
  const key = oneKeyOf(owner, ['indicator', 'indicatorRef']);
  if (key === undefined) return undefined;
  const place = at(owner, key);
  const inline = has(place, 'spec') ? at(place, 'spec') : place;
  const sli = key === 'indicatorRef' ? resolve(catalog, 'SLI', place) : inline;
  const kind = sli && oneKeyOf(sli, ['ratioMetric', 'thresholdMetric']);
  return kind && at(sli, kind);
}

/** The metric is read once a minute, and each reading is good or bad. */
function readThreshold(
  metric: Place,
  objective: Place,
  slicing: Slicing,
  catalog: Catalog,
): Measure | undefined {
  const threshold = read(objective, thresholdShape);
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
