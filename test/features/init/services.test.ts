/** Which metric `init` picks for each service, and how it sorts the events. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseAllDocuments } from 'yaml';
import { HOUR } from '../../../src/core/model/time';
import {
  apiError,
  AT,
  counter,
  gauge,
  runCli,
  startPrometheus,
  startProxy,
  startVictoriaMetrics,
} from '../../support';

const series = (metric: string, labels, events = 100, to = AT) =>
  counter(metric, labels, { from: AT - 1.5 * HOUR, to, events });

/** A series for each value of one label. */
const each = (metric: string, labels, label: string, values: string[]) =>
  values.map((value) => series(metric, { ...labels, [label]: value }));

/** Of a hundred requests, how many are within each bound. */
const histogram = (metric: string, labels, within: Record<string, number>) => [
  ...Object.entries({ ...within, '+Inf': 100 }).map(([le, events]) =>
    series(`${metric}_bucket`, { ...labels, le }, events),
  ),
  series(`${metric}_count`, labels),
];

const AWKWARD = 'we"ird: #1 \\ [x]\n\u001b[31m';
const istio = { job: 'envoy', destination_service_name: 'reviews', response_code: '200' };

const HISTORY = [
  ...each('http_requests_total', { job: 'web', handler: '/' }, 'code', ['200', '500']),
  series('http_requests_total', { job: 'web', handler: '/healthz', code: '200' }),
  ...each('mail_total', { job: 'web' }, 'result', ['sent']),
  ...histogram(
    'http_request_duration_seconds',
    { job: 'web', instance: 'a' },
    { 0.05: 100, 0.3: 100, 1: 100 },
  ),
  ...histogram(
    'http_request_duration_seconds',
    { job: 'web', instance: 'b' },
    { 0.05: 100, '1.0': 100 },
  ),
  ...each('http_requests_total', { job: 'fastapi' }, 'status', ['2xx', '4xx']),
  series('http_requests_total', { job: 'pods', code: '200' }),
  series('http_requests_total', { job: 'gone', code: '200' }, 100, AT - HOUR),
  series('http_requests_total', { job: AWKWARD, code: '200' }),
  ...each('http_requests_total', { job: 'pods', app: 'twin', code: '200' }, 'namespace', [
    'eu',
    'us',
  ]),
  ...histogram(
    'http_server_requests_seconds',
    { application: 'spring', status: '200', outcome: 'SUCCESS' },
    { 0.089478485: 90, 0.357913941: 100 },
  ),
  ...histogram(
    'http_server_request_duration_seconds',
    { job: 'otel', http_response_status_code: '200' },
    { 0.25: 95, 0.5: 100 },
  ),
  ...each('grpc_server_handled_total', { job: 'go-rpc' }, 'grpc_code', ['OK', 'NotFound']),
  ...each('grpc_client_handled_total', { job: 'go-rpc' }, 'grpc_code', ['OK']),
  ...each('grpc_server_handled_total', { job: 'java-rpc' }, 'code', ['OK', 'UNAVAILABLE']),
  ...each('istio_requests_total', istio, 'reporter', ['source', 'destination']),
  ...histogram(
    'istio_request_duration_milliseconds',
    { ...istio, reporter: 'destination' },
    { 50: 80, 250: 100 },
  ),
  ...each('nginx_ingress_controller_requests', { job: 'nginx', service: 'blog' }, 'status', [
    '200',
  ]),
  series('istio_requests_total', {
    ...istio,
    reporter: 'destination',
    destination_service_name: 'stock',
    grpc_response_status: '0',
  }),
  series('traefik_service_requests_total', {
    job: 'traefik',
    service: 'prod-web-80@kubernetes',
    code: '200',
  }),
  series('traefik_entrypoint_requests_total', { job: 'traefik', entrypoint: 'web', code: '200' }),
  series('caddy_admin_http_requests_total', { job: 'caddy', handler: 'load', code: '200' }),
  series('envoy_cluster_upstream_rq_xx', {
    job: 'gw',
    envoy_cluster_name: 'cart',
    envoy_response_code_class: '2',
  }),
  series('envoy_http_downstream_rq_xx', { job: 'gw', envoy_response_code_class: '2' }),
  series('envoy_cluster_upstream_rq', {
    job: 'sidecar',
    cluster_name: 'xds-grpc',
    response_code: '200',
  }),
  series('response_total', {
    job: 'mesh',
    deployment: 'feed',
    direction: 'inbound',
    status_code: '200',
    classification: 'success',
  }),
  series('http_server_request_duration_seconds_count', { job: 'otel' }, 0),
  series('cdn_sent_bytes_total', { job: 'cdn', code: '200' }, 9000),
  series('apiserver_request_total', { service: 'kubernetes', code: '200' }),
  series('cdn_hits_total', { job: 'cdn', code: '200' }),
  gauge(
    'probe_success',
    { job: 'probes', target: 'a' },
    { from: AT - HOUR, to: AT, value: () => 1 },
  ),
  gauge(
    'push_time_seconds',
    { job: 'nightly' },
    { from: AT - HOUR, to: AT, value: () => AT - HOUR },
  ),
  ...each('imports_total', { job: 'etl' }, 'result', ['ok', 'timeout', 'skipped', 'partial']),
  ...each('logins_total', { job: 'auth' }, 'success', ['true']),
  ...each('cache_lookups_total', { job: 'cache' }, 'result', ['hit', 'miss']),
  ...each('workers', { job: 'pool' }, 'status', ['ok']),
];

/** Runs `init`, and reads each file's text and its specs. */
async function init(url: string, ...args: string[]) {
  const run = await runCli(['init', '--url', url, '--dir', '.', '--retries', '0', ...args]);
  const files = readdirSync(run.cwd).map((name) => {
    const text = readFileSync(join(run.cwd, name), 'utf8');
    const specs = parseAllDocuments(text).map((document) => document.toJS().sli);
    const prose = text.replace(/\s*\n\s*# /g, ' ');
    return [name.replace('.yaml', ''), { text, prose, specs }];
  });
  return { ...run, files: Object.fromEntries(files) };
}

describe.each([
  ['Prometheus', startPrometheus],
  ['VictoriaMetrics', startVictoriaMetrics],
])('on %s', (name, start) => {
  let url: string, cwd: string, stderr: string, files;

  beforeAll(async () => {
    ({ url } = await start(HISTORY));
    ({ cwd, stderr, files } = await init(url));
  });

  test('each live service is found once, and nothing without a status', () => {
    expect(Object.keys(files).join(' ')).toBe(
      'auth blog cart cdn etl eu-twin fastapi feed go-rpc java-rpc kubernetes nightly otel pods probes ' +
        'prod-web-80-kubernetes reviews spring stock us-twin we-ird-1-x-31m web',
    );
  });

  test.each([
    ['web', 'http_requests_total{job="web",handler!="/healthz"}', 'code'],
    ['pods', 'http_requests_total{app="",job="pods",namespace=""}', 'code'],
    ['eu-twin', 'http_requests_total{app="twin",namespace="eu"}', 'code'],
    ['fastapi', 'http_requests_total{job="fastapi"}', 'status'],
    ['cdn', 'cdn_hits_total{job="cdn"}', 'code'],
    ['spring', 'http_server_requests_seconds_count{application="spring"}', 'status'],
    ['otel', 'http_server_request_duration_seconds_count{job="otel"}', 'http_response_status_code'],
    ['blog', 'nginx_ingress_controller_requests{service="blog"}', 'status'],
    [
      'cart',
      expect.stringMatching(/^envoy_cluster_upstream_rq_xx\{.*="cart"/),
      'envoy_response_code_class',
    ],
    [
      'reviews',
      'istio_requests_total{reporter="destination",destination_service_name="reviews"}',
      'response_code',
    ],
  ])('%s is read from %s', (service, metric, label) => {
    expect(files[service].specs[0].source).toMatchObject({
      metric,
      labels: { http_status: label },
    });
  });

  test.each([
    ['blog', ['5xx', 499]],
    ['reviews', ['5xx', 0]],
    ['otel', ['5xx', 499, 'none']],
    ['fastapi', ['5xx']],
  ])('on %s, the bad statuses are %j', (service, error) => {
    const statuses = { success: ['1xx', '2xx', '3xx'], error, excluded: ['4xx'] };
    expect(files[service].specs[0].success_definition.http_status).toEqual(statuses);
  });

  test.each([
    ['go-rpc', 'OK', 'DeadlineExceeded', 'NotFound'],
    ['java-rpc', 'OK', 'DEADLINE_EXCEEDED', 'CANCELLED'],
    ['stock', '0', '14', '5'],
    ['etl', 'ok', 'timeout', 'skipped'],
    ['auth', 'true', 'false', undefined],
  ])("%s's outcomes are sorted, also those not yet seen", (service, success, error, excluded) => {
    expect(files[service].specs[0].source.outcomes).toEqual({
      success: [success],
      error: expect.arrayContaining([error]),
      excluded: excluded && expect.arrayContaining([excluded]),
    });
  });

  test("Linkerd's own verdict is used, since a timeout has no status", () => {
    expect(files.feed.specs[0].source.labels).toEqual({ outcome: 'classification' });
  });

  test("a service's own requests come before its calls and its other counters", () => {
    expect(files['go-rpc'].prose).toContain('of this service: grpc_client_handled_total.');
    expect(files.web.prose).toContain('of this service: mail_total.');
  });

  test('of two views of one service, each says which is nearest to the user', () => {
    expect(files['prod-web-80-kubernetes'].prose).toMatch(/^# Nearest to the user: Traefik/);
    expect(files.web.prose).toMatch(
      /^# prod-web-80-kubernetes.yaml seems to be this service too, and nearer/,
    );
    expect(stderr).toContain('prod-web-80-kubernetes.yaml seems to be this service too');
    expect(files.kubernetes.prose).not.toContain('to the user');
  });

  test('a proxy without request metrics is named, and its admin API is no service', () => {
    expect(stderr).toContain('Caddy is scraped, but has counted no request');
  });

  test('a threshold is a bound that every target has, however it is spelled', () => {
    expect(files.web.prose).toContain('bucket bounds: 50ms, 1s.');
    const latency = (service) => files[service].specs[1].success_definition.latency;
    expect(['web', 'otel', 'spring', 'reviews'].map(latency)).toMatchObject([
      { threshold: '1s' },
      { threshold: '500ms' },
      { threshold: '357.913941ms' },
      { threshold: '250ms', unit: 'milliseconds' },
    ]);
  });

  test('every draft is valid on the server, and keeps a strange name as text', async () => {
    const { code, stdout } = await runCli(['validate', '.', '--live', '--url', url], { cwd });
    expect([code, stdout]).toEqual([0, expect.stringContaining('also on the server')]);
    const { text, specs } = files['we-ird-1-x-31m'];
    expect(text + stderr).not.toContain('\u001b');
    expect(specs[0].labels).toEqual({ service: AWKWARD });
  });

  if (name !== 'Prometheus') return;
  const some = ['--service=web', '--service=probes', '--service=nightly'];

  test.each([
    [
      'lists only metric names, as Azure does',
      ({ path }) =>
        /label\/(?!__name__)/.test(path) ? apiError(400, 'unsupported', 'bad_data') : undefined,
    ],
    [
      'refuses a selector without a name',
      ({ params }) =>
        /^\{\w+!=""\}$/.test(params['match[]']) ? apiError(400, 'no name', 'bad_data') : undefined,
    ],
  ])('a server that %s gives the same specs', async (_what, intercept) => {
    const run = await init((await startProxy(url, intercept)).url, ...some);
    expect(run.code).toBe(0);
    expect(run.files).toEqual({ web: files.web, probes: files.probes, nightly: files.nightly });
  });

  test.each([
    ['a metric', /^sum by .*last_over_time\(mail_total\[15m/, 'could not read mail_total'],
    ['a history', /probe_success.*\)$/, 'could not read probes-uptime'],
  ])(
    '%s that the server refuses is named, and the exit code is 3',
    async (_what, refused, message) => {
      const proxy = await startProxy(url, ({ params: { query = '' } }) =>
        refused.test(query) && /mail|^min/.test(query)
          ? apiError(400, 'blocked', 'bad_data')
          : undefined,
      );
      const run = await init(proxy.url, ...some);
      expect(run).toMatchObject({ code: 3, stderr: expect.stringContaining(message) });
      expect(Object.keys(run.files)).toEqual(['nightly', 'probes', 'web']);
    },
  );
});

test('a Caddy that counts a request at each handler has a result for each, and is nearer than the rest', async () => {
  const caddy = { job: 'edge', host: '_other', server: 'srv0', code: '200' };
  const { url } = await startPrometheus([
    ...each('caddy_http_request_duration_seconds_count', caddy, 'handler', [
      'headers',
      'reverse_proxy',
      'metrics',
    ]),
    series('http_requests_total', { job: 'web', code: '200' }),
  ]);
  const { files } = await init(url);
  expect(files['caddy-other'].specs[0].group_by).toEqual(['handler']);
  expect(files.web.prose).toMatch(/^# If this is behind the proxy, caddy-other.yaml is nearer/);
});
