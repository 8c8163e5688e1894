import * as z from 'zod';
import type { Query } from '../../../promql/expression';
import { text, word } from '../../fields';
import { type Measure, unsupported } from '../imported';
import { readQuery, recordedWindow, withOurPlaceholder } from '../measures';
import { at, has, type Place, read, textAt } from '../place';
import { type Catalog, resolve } from './catalog';

const SPEAKS_PROMQL = /prometheus|promql|^(mimir|cortex|thanos|victoria-?metrics|sloth)$/i;

/** The queries of these metrics, or the reason why the first that is not PromQL cannot be run. */
export function readSources(
  metrics: readonly Place[],
  catalog: Catalog,
): { queries: Query[] } | { refusal: Measure } | undefined {
  const types = metrics.flatMap((metric) => typeOf(metric, catalog) ?? []);
  if (types.length < metrics.length) return undefined;
  const other = types.find((type) => !SPEAKS_PROMQL.test(textAt(type)));
  if (other !== undefined) {
    const reason = `the metric source is ${textAt(other)}, not Prometheus`;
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
  return !has(metric, 'metricSource') && (has(metric, 'source') || has(metric, 'query'));
}

/** Where the kind of backend is written: beside the query, or in the data source that it names. */
function typeOf(metric: Place, catalog: Catalog): Place | undefined {
  if (read(metric, z.object({})) === undefined) return undefined;
  const source = at(metric, 'metricSource');
  const inherits = !has(source, 'type') && has(source, 'metricSourceRef');
  const holder = inherits ? resolve(catalog, 'DataSource', at(source, 'metricSourceRef')) : source;
  const alphaKey = /promql/i.test(textAt(metric, 'queryType')) ? 'queryType' : 'source';
  const type = isAlpha(metric) ? at(metric, alphaKey) : holder && at(holder, 'type');
  return type && read(type, word) !== undefined ? type : undefined;
}

function queryOf(metric: Place): Query | undefined {
  const holder = isAlpha(metric) ? metric : at(metric, 'metricSource', 'spec');
  const place = at(holder, has(holder, 'promql') ? 'promql' : 'query');
  const query = read(place, text);
  return query === undefined ? undefined : readQuery(place, withOurPlaceholder(query));
}
