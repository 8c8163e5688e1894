/** What is known of the request metrics of common software, and what the usual names of metrics say. */
import type { Matcher } from '../../core/model/indicator';

export interface Software {
  readonly title: string;
  /** A proxy stands between the users and a service, and a mesh beside each of its pods. */
  readonly position?: 'proxy' | 'mesh';
  /** The counters of requests. Without one, the histogram's `_count` is used. */
  readonly requests?: readonly string[];
  /** The labels that may hold the status, the most telling first. */
  readonly status: readonly string[];
  readonly histogram?: string;
  /** The start of its other metrics' names. These count the same requests again, or none. */
  readonly prefix?: string;
  /** The labels that may name the service, where the scraped target is not the service itself. */
  readonly service?: readonly string[];
  /** Leaves out what is no user's request, or is a second sight of one. */
  readonly matchers?: readonly Matcher[];
  /** One request can be counted under several values of these, so they are never summed. */
  readonly groupBy?: readonly string[];
  /** The status of a request whose client gave up, where that is not 499. */
  readonly clientGaveUp?: string;
  /** What its metrics cannot show. */
  readonly caveat?: string;
}

const only = (label: string, value: string): Matcher => ({ label, op: '=', value });
const without = (label: string, value: string): Matcher => ({ label, op: '!~', value });

/** Under these protocols, Traefik's `code` is 0 or a gRPC code, and a request may last for hours. */
const PLAIN_HTTP = [without('protocol', 'websocket|sse|grpc.*')];

/** Nearest to the user first. Of the entries with one `prefix`, only the first that is there is used. */
const SOFTWARE: readonly Software[] = [
  {
    title: 'ingress-nginx',
    position: 'proxy',
    requests: ['nginx_ingress_controller_requests'],
    status: ['status'],
    histogram: 'nginx_ingress_controller_request_duration_seconds',
    prefix: 'nginx_ingress_controller_',
    service: ['exported_service', 'service', 'ingress'],
  },
  {
    title: 'Traefik',
    position: 'proxy',
    requests: ['traefik_service_requests_total'],
    status: ['code'],
    histogram: 'traefik_service_request_duration_seconds',
    prefix: 'traefik_',
    service: ['exported_service', 'service'],
    matchers: PLAIN_HTTP,
  },
  {
    title: 'Traefik',
    position: 'proxy',
    requests: ['traefik_entrypoint_requests_total'],
    status: ['code'],
    histogram: 'traefik_entrypoint_request_duration_seconds',
    prefix: 'traefik_',
    matchers: [...PLAIN_HTTP, without('entrypoint', 'metrics|traefik')],
  },
  {
    title: 'Caddy',
    position: 'proxy',
    // caddy_http_requests_total has no status.
    status: ['code'],
    histogram: 'caddy_http_request_duration_seconds',
    prefix: 'caddy_',
    service: ['host'],
    matchers: [without('handler', 'metrics'), without('server', 'remaining_auto_https_redirects')],
    groupBy: ['server', 'handler'],
    caveat:
      'Caddy may record a request whose client gave up as 200. Then only latency shows a hang.',
  },
  {
    title: 'Kong',
    position: 'proxy',
    requests: ['kong_http_requests_total'],
    status: ['code'],
    histogram: 'kong_request_latency_ms',
    prefix: 'kong_',
    service: ['exported_service', 'service'],
  },
  {
    title: 'HAProxy',
    position: 'proxy',
    requests: ['haproxy_backend_http_responses_total'],
    status: ['code'],
    prefix: 'haproxy_',
    service: ['proxy', 'backend'],
  },
  {
    title: 'Envoy',
    position: 'proxy',
    requests: ['envoy_cluster_upstream_rq', 'envoy_cluster_upstream_rq_xx'],
    status: ['envoy_response_code', 'envoy_response_code_class'],
    histogram: 'envoy_cluster_upstream_rq_time',
    prefix: 'envoy_',
    service: ['envoy_cluster_name'],
    // Istio's sidecars have these metrics too, without this label.
    matchers: [without('envoy_cluster_name', '|xds.*|prometheus_stats')],
  },
  {
    title: 'Istio',
    position: 'mesh',
    requests: ['istio_requests_total'],
    // A gRPC call that failed has the response code 200.
    status: ['grpc_response_status', 'response_code'],
    histogram: 'istio_request_duration_milliseconds',
    prefix: 'istio_',
    service: ['destination_service_name', 'destination_service'],
    matchers: [only('reporter', 'destination')],
    clientGaveUp: '0',
  },
  {
    title: 'Linkerd',
    position: 'mesh',
    requests: ['response_total'],
    // A request that timed out has no status_code.
    status: ['classification'],
    histogram: 'response_latency_ms',
    service: ['deployment', 'statefulset', 'daemonset'],
    // 4191 is the proxy's own port for probes and metrics.
    matchers: [only('direction', 'inbound'), without('target_port', '4191')],
  },
  {
    title: 'OpenTelemetry',
    status: ['http_response_status_code', 'http.response.status_code'],
    histogram: 'http_server_request_duration_seconds',
  },
  {
    title: 'OpenTelemetry',
    status: ['http_status_code', 'http.status_code'],
    histogram: 'http_server_duration_milliseconds',
  },
  {
    title: 'OpenTelemetry',
    status: ['rpc_grpc_status_code', 'rpc.grpc.status_code'],
    histogram: 'rpc_server_duration_milliseconds',
  },
  { title: 'Spring', status: ['status'], histogram: 'http_server_requests_seconds' },
  {
    title: 'gRPC',
    requests: ['grpc_server_handled_total'],
    status: ['grpc_code'],
    histogram: 'grpc_server_handling_seconds',
  },
  { title: 'gRPC', status: ['grpc_status'], histogram: 'grpc_server_call_duration_seconds' },
  {
    title: 'Django',
    requests: ['django_http_responses_total_by_status_total'],
    status: ['status'],
    histogram: 'django_http_requests_latency_seconds_by_view_method',
  },
  {
    title: 'Kubernetes',
    requests: ['apiserver_request_total'],
    status: ['code'],
    histogram: 'apiserver_request_duration_seconds',
    matchers: [without('verb', 'WATCH|CONNECT')],
  },
  {
    title: 'Tempo',
    requests: ['traces_spanmetrics_calls_total'],
    status: ['status_code'],
    histogram: 'traces_spanmetrics_latency',
    matchers: [only('span_kind', 'SPAN_KIND_SERVER')],
  },
  {
    title: 'the span metrics connector',
    requests: ['traces_span_metrics_calls_total'],
    status: ['status_code'],
    histogram: 'traces_span_metrics_duration_milliseconds',
    matchers: [only('span_kind', 'SPAN_KIND_SERVER')],
  },
];

/** By way of OpenTelemetry, a name may have dots, lose its unit, or gain `_total`. */
export function softwareOf(metric: string): Software | undefined {
  const name = metric.replaceAll('.', '_').replace(/_(count|bucket)$/, '');
  return SOFTWARE.find(({ requests = [], histogram = '' }) => {
    const withoutUnit = histogram.replace(/_(milli)?seconds$/, '');
    return [histogram, withoutUnit, ...requests.flatMap((it) => [it, `${it}_total`])].includes(
      name,
    );
  });
}

/** A server's metrics without those that the table leaves out, and the software that has no other. */
export function sortOut(metrics: readonly string[]): { usable: string[]; uncounted: Software[] } {
  const present = new Set(metrics.map(softwareOf));
  const ownerOf = (metric: string): Software | undefined => {
    const entries = SOFTWARE.filter(({ prefix }) => prefix && metric.startsWith(prefix));
    return entries.find((entry) => present.has(entry)) ?? entries[0];
  };
  const owners = new Set(metrics.map(ownerOf));
  return {
    usable: metrics.filter((metric) => [undefined, softwareOf(metric)].includes(ownerOf(metric))),
    uncounted: SOFTWARE.filter((entry) => owners.has(entry) && !present.has(entry)),
  };
}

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
