import { stringify } from 'yaml';
import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import { createRemoteWriter } from '../../../src/features/demo/remote-write';
import { AT, counter, gauge, runCli, startPrometheus } from '../../support';

// Periods are one day, scraped each minute: a series that grows by 1 has 1,440 events.
const SCRAPES = 1440;
const FROM = AT - 2 * DAY;

const steady = (metric, labels, events) =>
  counter(metric, { job: 'shop', instance: 'a', ...labels }, { events, from: FROM });
const level = (metric, labels, value, more = {}) =>
  gauge(metric, labels, { value, from: FROM, ...more });
/** `inside` from `start` ago for `length`, and `outside` at all other times. */
const spell =
  (start, length, inside, outside = 0) =>
  (time) =>
    time > AT - start && time <= AT - start + length ? inside : outside;

const histogram = (metric, labels, upTo) => [
  ...Object.entries(upTo).map(([le, events]) =>
    steady(`${metric}_bucket`, { ...labels, le }, events),
  ),
  steady(`${metric}_count`, labels, upTo['+Inf']),
];
const lateHour = (usual, late) => spell(10 * HOUR, HOUR, late, usual);

const history = [
  steady('good_total', {}, 995),
  steady('bad_total', {}, 5),
  steady('all_total', {}, 1000),
  steady('http_requests_total', { status_code: '200', tenant: 'a' }, 9000),
  steady('http_requests_total', { status_code: '200', tenant: 'b' }, 980),
  steady('http_requests_total', { status_code: '500', tenant: 'b' }, 12),
  steady('http_requests_total', { status_code: '504', tenant: 'b' }, 8),
  steady('http_requests_total', { status_code: '200', tenant: 'c' }, 0),
  steady('dropped_total', {}, 3),
  steady('invalid_total', {}, 2),
  steady('stuck_total', {}, spell(10 * MINUTE, MINUTE, 1)),
  steady('pay_total', { result: 'captured' }, 990),
  steady('pay_total', { result: 'declined' }, 50),
  steady('pay_total', { result: 'lost' }, 4),
  steady('pay_total', { result: 'novel' }, 6),
  ...histogram(
    'api_seconds',
    { handler: '/cart', status_code: '200' },
    { 0.25: 90, 1: 96, 5: 99, '+Inf': 100 },
  ),
  ...histogram(
    'api_seconds',
    { handler: '/search', status_code: '200' },
    { 0.25: 10, 1: 50, 5: 98, '+Inf': 100 },
  ),
  ...histogram(
    'api_seconds',
    { handler: '/cart', status_code: '500' },
    { 0.25: 3, 1: 3, 5: 3, '+Inf': 10 },
  ),
  ...histogram('paint_seconds', {}, { 1: lateHour(90, 0), 2.5: lateHour(100, 0), '+Inf': 100 }),
  steady('orders_total', {}, lateHour(30, 0)),
  level('probe_success', { site: 'eu' }, spell(5 * HOUR, 3 * MINUTE, 0, 1)),
  level('probe_success', { site: 'us' }, () => 1, {
    gaps: [[AT - 9 * HOUR, AT - 6 * HOUR]],
  }),
  level('ok_ratio', {}, spell(12 * HOUR, 6 * HOUR, 0.98, 1)),
  ...Object.entries({ false: 998, true: 2 }).map(([error, events]) =>
    steady('gitlab_covered_experience_total', { covered_experience_id: 'buy', error }, events),
  ),
  ...Object.entries({ true: 993, false: 7 }).map(([success, events]) =>
    steady(
      'gitlab_covered_experience_apdex_total',
      { covered_experience_id: 'buy', success },
      events,
    ),
  ),
  steady('gitlab_covered_experience_total', { covered_experience_id: 'other', error: 'true' }, 9),
  steady('nightly_total', { status_code: '200' }, spell(10 * HOUR, HOUR, 0, 10)),
  steady('nightly_total', { status_code: '500' }, spell(10 * HOUR, HOUR, 10)),
];

let url;
beforeAll(async () => ({ url } = await startPrometheus(history)), 120_000);

const target = { success_rate: '99%', budget_period: '1d' };

const check = (...specs) => checkOn(url, specs);

async function checkOn(server, specs) {
  const stdin = stringify({ sli: specs.map((keys) => ({ name: 'it', target, ...keys })) });
  const { code, stdout, stderr } = await runCli(['check', '-', '--url', server, '-o', 'json'], {
    stdin,
  });
  expect(stderr).toBe('');
  const { results } = JSON.parse(stdout);
  const find = (key) =>
    results.find(({ id, group }) => id === key || Object.values(group).includes(key));
  return { code, results, result: find('it'), find };
}

const perMinute = ({ bad, total }) => [bad / SCRAPES, total / SCRAPES];
const byStatus = { success_definition: { http_status: { error: '5xx' } } };

describe('counts', () => {
  test.each([
    { good: 'good_total', total: 'all_total' },
    { bad: 'bad_total', total: 'all_total' },
    { good: 'good_total', bad: 'bad_total' },
  ])('%j leaves half the budget', async (source) => {
    const { result } = await check({ source });
    expect([...perMinute(result), result.budget.remaining]).toEqual([5, 1000, 0.5]);
  });

  test('a good selector that matches nothing is a failure, with a note', async () => {
    const { code, result } = await check({ source: { good: 'godo_total', total: 'all_total' } });
    expect([code, result.sli]).toEqual([1, 0]);
    expect(JSON.stringify(result.notes)).toContain('godo_total');
  });

  test('PromQL that is run as written gives a result for each series', async () => {
    const query = (matcher) =>
      `max by (tenant) (increase(http_requests_total{${matcher}}[{{window}}]))`;
    const { find } = await check({ source: { bad: query('status_code="500"'), total: query('') } });
    expect(find('a').sli).toBe(1);
    expect(find('b').sli).toBeCloseTo(1 - 12 / 980, 6);
  });

  test('a ready ratio is averaged, and has no counts', async () => {
    const { result } = await check({ source: { success_ratio: 'ok_ratio' } });
    expect(result).toMatchObject({ unit: 'ratio', total: null, sli: expect.closeTo(0.995, 4) });
  });

  test('an unlisted outcome is bad, with a note', async () => {
    const outcomes = { success: 'captured', error: 'lost', excluded: 'declined' };
    const { result } = await check({
      source: { metric: 'pay_total', labels: { outcome: 'result' }, outcomes },
    });
    expect(perMinute(result)).toEqual([10, 1000]);
    expect(JSON.stringify(result.notes)).toContain('novel');
  });

  test('a wrong status label is never a pass', async () => {
    const { code, result } = await check({
      ...byStatus,
      source: { labels: { http_status: 'code' } },
    });
    expect([code, result.status]).toEqual([3, 'no_data']);
  });

  test('conditions add to the counts, and an immediate alert fires within its window', async () => {
    const alert = (window) => ({ condition: 'Stuck', metric: 'stuck_total', window });
    const { result } = await check({
      success_definition: {
        http_status: {},
        additional_error_conditions: { metric: 'dropped_total' },
      },
      semantic_validation: { checks: { metric: 'invalid_total' } },
      alerting: { burn_rate_alerts: 'none', immediate_alerts: [alert('5m'), alert('15m')] },
    });
    expect(perMinute(result)).toEqual([25, 10_003]);
    expect(result.alerts.map(({ firing }) => firing)).toEqual([false, true]);
  });
});

describe('latency', () => {
  const answered = { exclude_statuses: '5xx' };

  test.each([
    [{ latency: { threshold: '1s' } }, [61, 210]],
    [{ latency: { threshold: '1s', ...answered } }, [54, 200]],
    [{ latency: { threshold: '1s' }, http_status: { error: '5xx' } }, [64, 210]],
    [{ latency: { urgency: 'high', endpoints: { '/s*': 'low' }, ...answered } }, [12, 200]],
    [{ apdex: { urgency: 'high', ...answered } }, [77, 200]],
  ])('%j', async (success_definition, expected) => {
    const { result } = await check({ source: { metric: 'api_seconds' }, success_definition });
    expect(perMinute(result)).toEqual(expected);
  });

  test('a native histogram, also through hours without observations', async () => {
    // A backfill cannot carry native histograms, so they go in by remote write.
    const server = await startPrometheus([], {
      flags: [
        '--web.enable-remote-write-receiver',
        '--enable-feature=native-histograms',
        '--storage.tsdb.min-block-duration=10d',
      ],
    });
    const rpc = {
      kind: 'native_histogram',
      metric: 'rpc_seconds',
      labels: { job: 'shop', instance: 'a' },
      ...{ from: FROM, to: AT, interval: 60, phase: 11 },
      // The buckets end at 0.25, 0.5 and 1.
      firstPower: -2,
      observations: (time) => (time > AT - 2 * HOUR ? [0, 0, 0] : [900, 95, 5]),
    };
    await createRemoteWriter(server.url, [rpc], new AbortController().signal)(AT);
    const latency = { threshold: '500ms', native: true };
    const spec = { source: { metric: 'rpc_seconds' }, success_definition: { latency } };
    const { result } = await checkOn(server.url, [spec]);
    expect(result).toMatchObject({ status: 'ok', sli: expect.closeTo(0.995, 6) });
  });
});

describe('time slices', () => {
  const sliced = (time_slices, metric?) =>
    check({ success_definition: { time_slices }, ...(metric && { source: { metric } }) });

  test('a probe has its budget in minutes, and missing minutes count neither way', async () => {
    const { find } = await sliced({ query: 'probe_success', every: '1m', good_when: '== 1' });
    expect(find('eu')).toMatchObject({
      total: 1440,
      bad: 3,
      budget: { minutes: { allowed: 14.4, remaining: 11.4 } },
    });
    expect(find('us')).toMatchObject({ bad: 0, period: { coverage: expect.closeTo(0.88, 1) } });
  });

  test.each([
    [{ percentile: 'p75', good_when: '< 2.5s' }, 'paint_seconds'],
    [{ throughput: 'per_minute', good_when: '>= 20' }, 'orders_total'],
  ])('%j finds the bad hour', async (keys, metric) => {
    expect((await sliced(keys, metric)).result).toMatchObject({ total: 288, bad: 12 });
  });
});

test('a covered experience gives success and Apdex', async () => {
  const { find } = await check({ covered_experience_id: 'buy', urgency: 'sync_fast' });
  expect([find('it'), find('it-apdex')].map(perMinute)).toEqual([
    [2, 1000],
    [7, 1000],
  ]);
});

test('composites weigh their members, or multiply them and name the weakest', async () => {
  const { find } = await check(
    { name: 'api', ...byStatus },
    { name: 'mail', source: { bad: 'bad_total', total: 'all_total' } },
    { name: 'sum', success_definition: { weighted: ['api', { slo: 'mail', weight: 3 }] } },
    { name: 'trip', success_definition: { journey: ['api', 'mail'] } },
  );
  expect(find('sum').sli).toBeCloseTo(1 - (20 + 3 * 5) / 11_000, 9);
  expect(find('trip').sli).toBeCloseTo(0.998 * 0.995, 9);
  expect(JSON.stringify([find('trip').reason, find('trip').notes])).toMatch(/weakest.*mail/i);
});

test('the worst group sets the exit code', async () => {
  const { code, find } = await check({ ...byStatus, group_by: 'tenant' });
  expect(['a', 'b', 'c'].map((tenant) => find(tenant).sli)).toEqual([1, 0.98, null]);
  expect([code, find('b').budget.remaining]).toEqual([1, -1]);
  expect((await check(byStatus)).result.budget.remaining).toBe(0.8);
});

test('each category has its own remainder', async () => {
  const { result } = await check({
    ...byStatus,
    semantic_validation: { checks: { metric: 'invalid_total' } },
    budget_split: [
      { name: 'server', share: '60%', http_status: '5xx' },
      { name: 'timeouts', share: '32%', http_status: 504 },
      { name: 'rest', share: '8%' },
    ],
  });
  expect(result.categories.map(({ remaining }) => remaining)).toEqual([0.8, 0.75, 0.75]);
});

test('each tier has its own budget', async () => {
  const { find } = await check({ ...byStatus, target: { ...target, tiers: { gold: '99.9%' } } });
  expect([find('it').budget.remaining, find('it-gold').budget.remaining]).toEqual([0.8, -1]);
});

// The outage is from 02:00 to 03:00 UTC on a Wednesday, which is from 04:00 in Berlin.
test.each([
  [{ maintenance: { from: '2026-05-20 04:00', to: '2026-05-20 05:00' } }, 23],
  [{ maintenance: { days: 'Wed', from: '03:30', to: '05:30' } }, 22],
  [{ business_hours: { days: 'weekdays', from: '09:00', to: '17:00' } }, 8],
])('%j leaves the outage out', async (keys, hours) => {
  const berlin = { ...target, timezone: 'Europe/Berlin' };
  const { result } = await check({
    ...byStatus,
    source: { metric: 'nightly_total' },
    target: berlin,
    ...keys,
  });
  expect(result).toMatchObject({
    bad: 0,
    total: hours * 600,
    unadjusted: { bad: 600, total: 24 * 600 },
  });
});
