import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import { freePort } from '../../../src/features/demo/server';
import {
  AT,
  counter,
  gauge,
  runCli,
  startPrometheus,
  startProxy,
  startVictoriaMetrics,
} from '../../support';

const week = { from: AT - 8 * DAY, to: AT, interval: 300, events: 1000 };
const shop = { job: 'shop', instance: 'a', source: 'mobile_app' };
const histogram = (instance: string, bounds: string[]) => [
  counter('wait_seconds_count', { job: 'shop', instance }, week),
  ...bounds.map((le) => counter('wait_seconds_bucket', { job: 'shop', instance, le }, week)),
];
const hours = Array.from({ length: 200 }, (_, i) => AT - i * HOUR);
/** A job pushes once an hour. With `restarts`, each push holds only that run's events. */
const pushed = (job: string, events: (time: number) => number, restarts: number[] = []) => [
  counter(
    'runs_total',
    { job, status_code: '200' },
    { ...week, restarts, events: (time) => (time % HOUR < 300 ? events(time) : 0) },
  ),
  gauge('push_time_seconds', { job }, { ...week, value: (time) => time - (time % HOUR) }),
];
const history = [
  ...pushed('equal', () => 9000, hours),
  ...pushed('uneven', (time) => 9000 + 1000 * Math.sin(time), hours),
  ...pushed('running', () => 9000),
  counter('http_requests_total', { ...shop, handler: '/cart', status_code: '200' }, week),
  counter('http_requests_total', { ...shop, handler: '/v1.0/pay', status_code: '200' }, week),
  ...['200', '302', '507'].map((status_code) => counter('mixed_total', { status_code }, week)),
  ...['success', 'lost'].map((outcome) => counter('payments_total', { outcome }, week)),
  counter('coded_total', { job: 'shop', code: '200' }, week),
  counter('sent_bytes_total', { status_code: '200' }, week),
  counter('caddy_admin_http_requests_total', { status_code: '200' }, week),
  counter('young_total', { status_code: '200' }, { ...week, from: AT - 2 * DAY }),
  counter('ended_total', { status_code: '200' }, { ...week, to: AT - 3 * HOUR }),
  counter('quiet_total', { status_code: '200' }, { ...week, events: 1 }),
  counter(
    'nightly_total',
    { status_code: '200' },
    { ...week, events: (time) => (time % DAY === 5 * MINUTE + 11 ? 90_000 : 0) },
  ),
  ...histogram('a', ['0.25', '0.5', '1.0', '+Inf']),
  ...histogram('b', ['0.25', '1', '+Inf']),
];

const statuses = { http_status: { success: [200], error: [500] } };
const spec = (keys: object, name = 'api') =>
  JSON.stringify({
    sli: {
      name,
      success_definition: statuses,
      target: { success_rate: '99.9%', budget_period: '7d' },
      ...keys,
    },
  });
const metric = (name: string) => ({ source: { metric: name } });
const counts = (source: object) => ({ success_definition: undefined, source });
const latency = (threshold: string) => ({
  ...metric('wait_seconds'),
  success_definition: { latency: { threshold } },
});

async function check(url: string, ...specs: string[]) {
  const files = Object.fromEntries(specs.map((content, i) => [`${i}.yaml`, content]));
  const args = ['validate', '.', '--live', '--url', url, '--retries', '0', '--output', 'json'];
  const { code, stdout } = await runCli(args, { files });
  const { diagnostics, live } = JSON.parse(stdout);
  const lines = diagnostics.map(({ level, message, fix }) => `${level}: ${message}. ${fix}`);
  return { code, diagnostics, unanswered: !live, lines };
}

const SOUND: [string, object][] = [
  ['a spec whose errors never happened', {}],
  ['a spec that lists only errors', { success_definition: { http_status: { error: '5xx' } } }],
  ['a running total on a Pushgateway', metric('runs_total{job="running"}')],
  [
    'per-push counts that are declared',
    { source: { metric: 'runs_total{job="equal"}', counts: 'per_push' } },
  ],
  [
    'a label that only failures carry',
    counts({ bad: 'coded_total{error_type!=""}', total: 'coded_total' }),
  ],
  ['a large nightly batch', metric('nightly_total')],
  ['a scope that exists', { scope: { endpoints: ['/cart', '/v1.0/*'] }, group_by: 'handler' }],
  ['an exclusion of what never came', { scope: { traffic_sources: { exclude: 'synthetic' } } }],
  ['a bound that targets spell differently', latency('1s')],
  [
    'a bad selector without series',
    counts({ bad: 'coded_total{code=~"5.."}', total: 'coded_total' }),
  ],
  [
    'thin traffic with a floor',
    { ...metric('quiet_total'), alerting: { minimum_request_count: 200 } },
  ],
];

const UNSOUND: [object, string][] = [
  [
    metric('http_request_total'),
    'error: api: the server has no metric http_request_total. Did you mean http_requests_total?',
  ],
  [
    metric('http_requests_total{job="shpo"}'),
    'error: api: no series of http_requests_total matches job="shpo". Did you mean "shop"?',
  ],
  [
    metric('http_requests_total{jobs="shop"}'),
    'error: api: no series of http_requests_total has the label jobs. Did you mean job?',
  ],
  [
    metric('coded_total'),
    'error: api: no series of coded_total has the label status_code. Did you mean code?',
  ],
  [
    { group_by: 'region' },
    'error: api: no series of http_requests_total has the label region. Its labels are handler, instance, job, source and status_code.',
  ],
  [
    { scope: { endpoints: ['/cart', '/v1.0/pya'] } },
    'warning: api: no series of http_requests_total has handler="/v1.0/pya". Did you mean "/v1.0/pay"?',
  ],
  [
    { scope: { traffic_sources: { exclude: 'mobile-app' } } },
    'warning: api: no series of http_requests_total has source="mobile-app". Did you mean "mobile_app"?',
  ],
  [
    counts({ bad: 'codde_total', total: 'coded_total' }),
    'warning: api: the server has no metric codde_total. Did you mean coded_total?',
  ],
  [
    latency('300ms'),
    'error: api: the histogram wait_seconds_bucket has no bucket at 0.3. Use one of its bounds: 0.25, 0.5, 1.',
  ],
  [
    latency('500ms'),
    'error: api: the histogram wait_seconds_bucket has no bucket at 0.5 on {instance=b, job=shop}.',
  ],
  [
    metric('young_total'),
    'warning: api: young_total has about 1d 23h of history, and the period is 7d.',
  ],
  [metric('runs_total{job="equal"}'), 'Add counts: per_push under source.'],
  [metric('runs_total{job="uneven"}'), 'Add counts: per_push under source.'],
  [
    counts({ bad: 'coded_total{cod=~"5.."}', total: 'coded_total' }),
    'warning: api: no series of coded_total has the label cod. Did you mean code?',
  ],
  [
    counts({
      good: 'max(rate(wait_seconds_bucket{le="0.7"}[{{window}}]))',
      total: 'max(rate(wait_seconds_count[{{window}}]))',
    }),
    'error: api: the histogram wait_seconds_bucket has no bucket at 0.7.',
  ],
  [
    metric('sent_bytes_total'),
    'error: api: sent_bytes_total has "bytes" in its name, so it is no count',
  ],
  [
    counts({ bad: 'sent_bytes_total{status_code="500"}', total: 'sent_bytes_total' }),
    'warning: api: sent_bytes_total has "bytes" in its name',
  ],
  [metric('caddy_admin_http_requests_total'), 'counts scrapes and administration'],
  [metric('ended_total'), 'warning: api: ended_total has no sample in the last 15m.'],
  [metric('mixed_total'), 'does not list: 302 (counted as good) and 507 (counted as bad).'],
  [
    { success_definition: undefined, scope: { events: 'payments' } },
    'does not list: lost (counted as bad).',
  ],
  [
    metric('quiet_total'),
    'one failure alone would page: at quiet times the 1h window holds 12 events. Set minimum_request_count to',
  ],
  [counts({ error_ratio: 'coded_total < 0' }), 'warning: api: a query gives nothing just now.'],
  [
    counts({ error_ratio: 'coded_total / 0' }),
    'warning: api: a query gives NaN or infinity just now.',
  ],
  [
    counts({ error_ratio: 'coded_total / on (job) http_requests_total' }),
    'rejected a query (HTTP 422',
  ],
];

describe.each([
  ['Prometheus', startPrometheus],
  ['VictoriaMetrics', startVictoriaMetrics],
])('against %s', (_name, start) => {
  let url: string;
  beforeAll(async () => void (url = (await start(history)).url));

  test.each(SOUND)('nothing is wrong with %s', async (_what, keys) => {
    expect(await check(url, spec(keys))).toMatchObject({ lines: [], unanswered: false });
  });

  test.each(UNSOUND)('%j is found wanting', async (keys, line) => {
    const { code, lines, diagnostics, unanswered } = await check(url, spec(keys));
    expect(lines).toEqual([expect.stringContaining(line)]);
    expect(diagnostics[0].location.file).toBe('0.yaml');
    expect([code, unanswered]).toEqual([lines[0].startsWith('error') ? 2 : 0, false]);
  });

  test('a wrong path is no verdict on the specs', async () => {
    expect((await check(`${url}/wrong/prefix`, spec({}))).code).toBe(3);
  });

  test('a gateway that passes on only queries is enough', async () => {
    const gateway = await startProxy(url, ({ path }) =>
      path.includes('/query') ? undefined : { status: 404 },
    );
    const { lines } = await check(gateway.url, spec({}), spec(metric('coded_total'), 'other'));
    expect(lines).toEqual([expect.stringContaining('the label status_code. Did you mean code?')]);
  });

  test('a server that lists every metric, whatever the selector, hides no mistake', async () => {
    const azure = await startProxy(url, async ({ path }) => {
      if (!path.includes('/label/')) return undefined;
      const data = [...new Set(history.map((series) => series.metric))];
      return path.includes('__name__') ? { body: { status: 'success', data } } : { status: 404 };
    });
    const { lines } = await check(
      azure.url,
      spec({}),
      spec(metric('http_request_total'), 'name'),
      spec(metric('http_requests_total{job="shpo"}'), 'value'),
    );
    expect(lines).toEqual([
      expect.stringContaining('Did you mean http_requests_total?'),
      expect.stringContaining('Did you mean "shop"?'),
    ]);
  });

  test('specs that share a metric share their questions', async () => {
    const proxy = await startProxy(url);
    await check(proxy.url, spec({}));
    const forOne = proxy.requests.splice(0).length;
    await check(proxy.url, ...Array.from({ length: 20 }, (_, i) => spec({}, `api ${i}`)));
    expect(proxy.requests).toHaveLength(forOne);
  });
});

test('a server that is down is reported once, and is no verdict on the specs', async () => {
  const report = await check(
    `http://127.0.0.1:${await freePort()}`,
    spec({}),
    spec(latency('1s'), 'other'),
  );
  expect(report).toMatchObject({
    code: 3,
    unanswered: true,
    lines: [expect.stringContaining('connection refused')],
  });
});
