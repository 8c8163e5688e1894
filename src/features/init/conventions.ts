/** What the usual names of metrics and labels say, whatever software they come from. */
import { SOFTWARE, softwareOf } from './software';

/** Calls that a process makes, and the scrapes of its own metrics, say little about its users. */
const NOT_SERVED = /(^|[._])client[._]|^promhttp_|^(go|process|node|scrape)_/;

/** Lower is better: known software, HTTP requests, spans (which may be sampled), the rest. */
export function rankOf(metric: string): number {
  const software = softwareOf(metric);
  if (NOT_SERVED.test(metric)) return SOFTWARE.length + 3;
  if (metric.startsWith('traces_')) return SOFTWARE.length + 1;
  if (software) return SOFTWARE.indexOf(software);
  return SOFTWARE.length + (/(^|_)http_(server_)?request/.test(metric) ? 0 : 2);
}

const MONITORING_METRICS =
  /^(prometheus|promhttp|alertmanager|pushgateway|blackbox_exporter|grafana|otelcol|thanos|cortex|loki|tempo|vm(agent|alert|auth)?)_/;
/** These also have request metrics with the usual names. */
const MONITORING_SERVICES = /^(thanos|mimir|cortex|loki)\b|@internal$/;

/** Whether a metric is about the monitoring system itself, or about being scraped. */
export function isOfMonitoring(metric: string, service: string): boolean {
  return MONITORING_METRICS.test(metric) || MONITORING_SERVICES.test(service);
}

/** A job that pushes what one run did often does so in a gauge with such a name. */
export function isRunCount(metric: string): boolean {
  return /^\w+_(records|rows|items|messages|files|events|processed)$/.test(metric);
}

const UNIT =
  /[._]((kilo|mega)?bytes|bits|(milli|micro|nano)?seconds|ms|joules|size|sum)([._](in|out|sent|received|read|written))?(_total)?$/;

/** What a metric adds up in place of events, as `bytes` in `responses_bytes_total`. */
export function unitOf(metric: string): string | undefined {
  return UNIT.exec(metric.replace(/_sum$/, ''))?.[1] ?? UNIT.exec(metric)?.[1];
}

/** Counters with a status, which are of requests to a server's own endpoints. */
export function isOfAdministration(metric: string): boolean {
  return /^(caddy_admin|promhttp)_/.test(metric);
}

export function isCounter(metric: string): boolean {
  if (metric.includes(':') || unitOf(metric)) return false;
  return /_(total|count)$/.test(metric) || !!softwareOf(metric)?.requests?.includes(metric);
}

/** Names what a probe is aimed at, where `instance` does not. */
export const PROBED = 'target';
export const JOB_LABELS = ['exported_job', 'job'];
export const SERVICE_LABELS = [
  'service_name',
  'service.name',
  'service',
  'app',
  'application',
  ...JOB_LABELS,
];
export const NAMESPACE_LABELS = [
  'destination_service_namespace',
  'exported_namespace',
  'namespace',
];
export const ENDPOINT_LABELS = [
  'handler',
  'route',
  'http_route',
  'http.route',
  'uri',
  'path',
  'grpc_service',
  'rpc_service',
];

const HOUSEKEEPING =
  /^\/?(-\/|actuator\b|(health|ready|live)z?(check)?(\/|$)|(metrics|ping|readiness|liveness)\/?$)|^grpc\.health\./i;

/** Probes and scrapes always succeed, which would flatter the service. */
export function isHousekeeping(endpoint: string): boolean {
  return HOUSEKEEPING.test(endpoint);
}
