import { HOUR } from '../../../src/core/model/time';
import { connect } from '../../../src/core/prometheus/client';
import { formatSelector } from '../../../src/core/promql/selector';
import { parseSpecs } from '../../../src/core/spec/load';
import { draftSpecs } from '../../../src/features/init/draft';
import { discoverServices } from '../../../src/features/init/services';
import { AT, counter, startPrometheus, startVictoriaMetrics } from '../../support';

const series = (metric: string, labels, events = 100, to = AT) =>
  counter(metric, labels, { from: AT - 2 * HOUR, to, events });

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
  ...each('imports_total', { job: 'etl' }, 'result', ['ok', 'timeout', 'skipped', 'partial']),
  ...each('logins_total', { job: 'auth' }, 'success', ['true']),
  ...each('cache_lookups_total', { job: 'cache' }, 'result', ['hit', 'miss']),
  ...each('workers', { job: 'pool' }, 'status', ['ok']),
];

describe.each([
  ['Prometheus', startPrometheus],
  ['VictoriaMetrics', startVictoriaMetrics],
])('on %s', (_name, start) => {
  let services;
  const named = (name: string) => services.find((service) => service.name === name);

  beforeAll(async () => {
    const { url } = await start(HISTORY);
    ({ services } = await discoverServices({
      prometheus: connect({ url }).beginEvaluation(),
      at: AT,
    }));
  });

  test('each live service is found once, and nothing without a status', () => {
    expect(services.map(({ slug }) => slug).join(' ')).toBe(
      'auth blog etl fastapi go-rpc java-rpc otel pods reviews spring eu-twin us-twin we-ird-1-x-31m web',
    );
  });

  test.each([
    ['web', 'http_requests_total{job="web",handler!="/healthz"}', 'code'],
    ['pods', 'http_requests_total{app="",job="pods",namespace=""}', 'code'],
    ['eu/twin', 'http_requests_total{app="twin",namespace="eu"}', 'code'],
    ['spring', 'http_server_requests_seconds_count{application="spring"}', 'status'],
    ['otel', 'http_server_request_duration_seconds_count{job="otel"}', 'http_response_status_code'],
    ['blog', 'nginx_ingress_controller_requests{service="blog"}', 'status'],
    [
      'reviews',
      'istio_requests_total{reporter="destination",destination_service_name="reviews"}',
      'response_code',
    ],
  ])('%s is read from %s', (name, selector, label) => {
    expect(formatSelector(named(name).counter.selector)).toBe(selector);
    expect(named(name).counter.classification).toEqual({ kind: 'http', label });
  });

  test.each([
    ['fastapi', ['1xx', '2xx', '3xx'], '5xx', '4xx'],
    ['go-rpc', ['OK'], 'DeadlineExceeded', 'NotFound'],
    ['java-rpc', ['OK'], 'DEADLINE_EXCEEDED', 'CANCELLED'],
    ['etl', ['ok'], 'timeout', 'skipped'],
    ['auth', ['true'], 'false', undefined],
  ])("%s's outcomes are sorted, also those not yet seen", (name, success, error, excluded) => {
    expect(named(name).counter.classification.outcomes).toEqual({
      success,
      error: expect.arrayContaining([error]),
      excluded: excluded ? expect.arrayContaining([excluded]) : [],
    });
  });

  test("a service's own requests come before its calls and its other counters", () => {
    expect(named('go-rpc').alternatives).toEqual(['grpc_client_handled_total']);
    expect(named('web').alternatives).toEqual(['mail_total']);
  });

  test('a threshold is a bound that every target has, however it is spelled', () => {
    expect(named('web').histogram).toMatchObject({ bounds: [0.05, 1], threshold: 1 });
  });

  test('every draft loads, with the very selector and bound that were found', () => {
    for (const service of services) {
      const content = draftSpecs(service, () => ({ target: 0.99, basis: AWKWARD }));
      const { slos, diagnostics } = parseSpecs([{ name: 'draft.yaml', content }]);
      expect(diagnostics).toEqual([]);
      expect(content).not.toContain('\u001b');
      expect(slos[0].labels).toEqual({ service: service.name });
      expect(slos[0].indicator.total[0].selector.matchers).toEqual(
        expect.arrayContaining(service.counter.selector.matchers),
      );
      expect(slos[1]?.indicator.buckets[0].bound).toBe(service.histogram?.threshold);
    }
    const thresholds = ['otel', 'spring', 'reviews'].map((it) => named(it).histogram.threshold);
    expect(thresholds).toEqual([0.5, 0.357913941, 250]);
  });
});
