import type { Matcher } from '../../core/model/indicator';

/** How a well-known library, proxy or mesh names its request metrics. */
interface Convention {
  readonly title: string;
  /** The start of the names of its counters and histograms. */
  readonly names: RegExp;
  /** Labels that name the service, where the scraped target is a proxy in front of it. */
  readonly serviceLabels?: readonly string[];
  /** Picks the one side that sees each request once. */
  readonly matchers?: readonly Matcher[];
}

const is = (label: string, value: string): Matcher[] => [{ label, op: '=', value }];

/** Best first: a proxy also sees the requests that a dead service cannot count. */
const CONVENTIONS: readonly Convention[] = [
  {
    title: 'ingress-nginx',
    names: /^nginx_ingress_controller_request(s$|s_total|_duration)/,
    serviceLabels: ['exported_service', 'service', 'ingress'],
  },
  {
    title: 'Traefik',
    names: /^traefik_service_request(s_total|_duration)/,
    serviceLabels: ['exported_service', 'service'],
  },
  {
    title: 'Kong',
    names: /^kong_(http_requests_total|request_latency)/,
    serviceLabels: ['exported_service', 'service'],
  },
  {
    title: 'HAProxy',
    names: /^haproxy_backend_http_responses_total/,
    serviceLabels: ['proxy', 'backend'],
  },
  {
    title: 'Istio',
    names: /^istio_request(s_total|_duration)/,
    serviceLabels: ['destination_service_name', 'destination_service'],
    matchers: is('reporter', 'destination'),
  },
  {
    title: 'Linkerd',
    names: /^response_(total|latency_ms)/,
    serviceLabels: ['deployment', 'statefulset', 'daemonset'],
    matchers: is('direction', 'inbound'),
  },
  {
    title: 'Envoy',
    names: /^envoy_cluster_upstream_rq(_xx|_time|$)/,
    serviceLabels: ['envoy_cluster_name'],
  },
  { title: 'OpenTelemetry', names: /^(http|rpc)[._]server[._]((request|call)[._])?duration/ },
  { title: 'Micrometer', names: /^http_server_requests_seconds/ },
  { title: 'gRPC', names: /^grpc_server_(handled|handling|call_duration)/ },
  { title: 'Django', names: /^django_http_(responses_total_by_status|requests_latency)/ },
  { title: 'Kubernetes', names: /^apiserver_request_(total|duration)/ },
  {
    title: 'the client libraries',
    names: /(^|_)http_(server_)?request(s_|_total|_duration)/,
  },
  {
    title: 'OpenTelemetry span metrics',
    names: /^traces_span_?metrics_(calls|duration|latency)/,
    matchers: is('span_kind', 'SPAN_KIND_SERVER'),
  },
];

/** Calls that a process makes, and the scrapes of its own metrics, say little about its users. */
const NOT_SERVED = /(^|[._])client[._]|^promhttp_|^(go|process|node|scrape)_/;

export function conventionOf(metric: string): Convention | undefined {
  if (NOT_SERVED.test(metric)) return undefined;
  return CONVENTIONS.find(({ names }) => names.test(metric));
}

/** Lower is better: the conventions in their order, then the unknown, then the last resorts. */
export function rankOf(metric: string): number {
  const convention = conventionOf(metric);
  if (convention) return CONVENTIONS.indexOf(convention);
  return CONVENTIONS.length + Number(NOT_SERVED.test(metric));
}

const MONITORING_METRICS =
  /^(prometheus|promhttp|alertmanager|pushgateway|blackbox_exporter|grafana|otelcol|thanos|cortex|loki|tempo|vm(agent|alert|auth)?)_/;
/** These also have request metrics with the usual names. */
const MONITORING_SERVICES = /^(thanos|mimir|cortex|loki)\b/;

/** Whether a metric is about the monitoring system itself, or about being scraped. */
export function isOfMonitoring(metric: string, service: string): boolean {
  return MONITORING_METRICS.test(metric) || MONITORING_SERVICES.test(service);
}

/** A job that pushes what one run did often does so in a gauge with such a name. */
export function isRunCount(metric: string): boolean {
  return /^\w+_(records|rows|items|messages|files|events|processed)$/.test(metric);
}

export function isCounter(metric: string): boolean {
  const isHistogramPart = /_(bucket|sum|created|max)$|duration(_seconds)?$/.test(metric);
  const isRecorded = metric.includes(':');
  if (isRecorded || isHistogramPart) return false;
  return (
    /_(total|count)$/.test(metric) ||
    (/_(requests|rq|rq_xx)$/.test(metric) && !!conventionOf(metric))
  );
}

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
