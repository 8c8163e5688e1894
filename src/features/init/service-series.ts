import type { Catalog } from '../../core/diagnose/catalog';
import { groupBy, unique } from '../../core/model/collections';
import { formatDuration } from '../../core/model/duration';
import type { Matcher, Selector } from '../../core/model/indicator';
import { type Labels, labelValue } from '../../core/model/labels';
import { MINUTE } from '../../core/model/time';
import { byClause, formatSelector, narrowed, oneOf, opposite } from '../../core/promql/selector';
import { softwareOf } from './software';
import { STATUS_LABELS } from './statuses';

/** Names what a probe is aimed at, where `instance` does not. */
export const PROBED = 'target';
const JOB_LABELS = ['exported_job', 'job'];
const SERVICE_LABELS = [
  'service_name',
  'service.name',
  'service',
  'app',
  'application',
  ...JOB_LABELS,
];
const NAMESPACE_LABELS = ['destination_service_namespace', 'exported_namespace', 'namespace'];
const ENDPOINT_LABELS = [
  'handler',
  'route',
  'http_route',
  'http.route',
  'uri',
  'path',
  'grpc_service',
  'rpc_service',
];

/** Probes and scrapes always succeed, which would flatter the service. */
const HOUSEKEEPING =
  /^\/?(-\/|actuator\b|(health|ready|live)z?(check)?(\/|$)|(metrics|ping|readiness|liveness)\/?$)|^grpc\.health\./i;

/** A spec over series that are older than this would only say `no_data`. */
export const FRESH = 15 * MINUTE;

/** The series of one metric that belong to one service. */
export interface ServiceSeries {
  readonly service: string;
  readonly namespace: string;
  readonly selector: Selector;
  /** It is a job that pushes to a Pushgateway. */
  readonly isPushed: boolean;
  /** The metric is a native histogram, and `rows` hold its counts. */
  readonly isNative: boolean;
  /** The probes and scrapes that the selector leaves out. */
  readonly housekeeping?: readonly string[];
  /** The counters' values, summed by the labels that may tell service, endpoint or status. */
  readonly rows: readonly SummedSeries[];
}

interface SummedSeries {
  readonly labels: Labels;
  readonly value: number;
}

/** Splits a metric by service. The server does the summing, so a large metric stays cheap. */
export async function fetchServiceSeries(
  metric: string,
  catalog: Catalog,
  { pushedJobs, isNative }: { pushedJobs: readonly string[]; isNative: boolean },
): Promise<ServiceSeries[]> {
  const software = softwareOf(metric);
  const base = { metric, matchers: software?.matchers ?? [] };
  const serviceLabels = unique([...(software?.service ?? []), ...SERVICE_LABELS]);
  const known = [...(software?.status ?? []), ...(software?.groupBy ?? [])];
  const usual = [...NAMESPACE_LABELS, ...ENDPOINT_LABELS, ...STATUS_LABELS, PROBED];
  const wanted = unique([...serviceLabels, ...known, ...usual]);
  // Only a server that has names with dots can be asked about them.
  const by = wanted.filter((label) => metric.includes('.') || !label.includes('.'));
  const latest = isNative
    ? `histogram_count(${formatSelector(base)})`
    : `last_over_time(${formatSelector(base)}[${formatDuration(FRESH)}])`;
  const series = await catalog.query(`sum${byClause(by)}(${latest})`);
  const rows = series.map(({ labels, values }) => ({ labels, value: values[0] ?? 0 }));

  const owning = [serviceLabels, NAMESPACE_LABELS].map((labels) => labelsIn(rows, labels));
  const isPushed = ({ labels }: SummedSeries): boolean =>
    pushedJobs.includes(labels.exported_job ?? labels.job ?? '');
  // The other labels of a pushed series may be the Pushgateway's own, and the same for all its jobs.
  const ofJobs = [labelsIn(rows, JOB_LABELS), labelsIn(rows, NAMESPACE_LABELS)];
  const serviceOf = (row: SummedSeries): Matcher[][] =>
    (isPushed(row) ? ofJobs : owning).map((it) => firstPresent(row.labels, it));
  return [...groupBy(rows, (row) => JSON.stringify(serviceOf(row))).values()].map((own) => {
    const [service = [], namespace = []] = serviceOf(own[0]);
    const name = service.at(-1)?.value || metric.replace(/_(total|count|bucket)$/, '');
    return withoutHousekeeping({
      // Caddy's host `_other` says nothing by itself.
      service: name.startsWith('_') ? `${software?.title ?? ''}${name}` : name,
      namespace: namespace.at(-1)?.value ?? '',
      selector: narrowed(base, ...fewest([...service, ...namespace], own, rows)),
      isPushed: own.some(isPushed),
      isNative,
      rows: own,
    });
  });
}

/** The distinct values of a label, in order. */
export function valuesIn(rows: readonly SummedSeries[], label: string): string[] {
  return unique(rows.map(({ labels }) => labelValue(labels, label)))
    .filter(Boolean)
    .sort();
}

function labelsIn(rows: readonly SummedSeries[], labels: readonly string[]): string[] {
  return labels.filter((label) => rows.some((row) => labelValue(row.labels, label) !== ''));
}

/** Matchers for the first of these labels that the series has, and for the absence of those before it. */
function firstPresent(labels: Labels, names: readonly string[]): Matcher[] {
  const first = names.findIndex((name) => labelValue(labels, name) !== '');
  const upToFirst = first === -1 ? names : names.slice(0, first + 1);
  return upToFirst.map((name) => oneOf(name, [labelValue(labels, name)]));
}

/** Without the matchers on absent labels, where the others select the same rows. */
function fewest(matchers: Matcher[], own: SummedSeries[], all: SummedSeries[]): Matcher[] {
  const present = matchers.filter(({ value }) => value !== '');
  if (present.length === matchers.length) return matchers;
  const fits = ({ labels }: SummedSeries): boolean =>
    present.every((it) => labels[it.label] === it.value);
  return all.filter(fits).length === own.length ? present : matchers;
}

function withoutHousekeeping(own: ServiceSeries): ServiceSeries {
  const [label] = labelsIn(own.rows, ENDPOINT_LABELS);
  if (label === undefined) return own;
  const housekeeping = valuesIn(own.rows, label).filter((value) => HOUSEKEEPING.test(value));
  const rows = own.rows.filter((row) => !housekeeping.includes(labelValue(row.labels, label)));
  if (housekeeping.length === 0 || rows.length === 0) return own;
  const selector = narrowed(own.selector, opposite(oneOf(label, housekeeping)));
  return { ...own, selector, housekeeping, rows };
}
