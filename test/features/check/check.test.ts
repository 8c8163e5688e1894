import type { GatedReport } from '../../../src/core/model/result';
import { DAY, formatInstant, HOUR, MINUTE } from '../../../src/core/model/time';
import {
  AT,
  counter,
  gauge,
  last,
  runCli,
  type Server,
  startPrometheus,
  truth,
} from '../../support';
import { ago, between, lately, service, specFor } from './services';

const WEEK = 7 * DAY;
const outage = [ago(2 * DAY + 47 * MINUTE), ago(2 * DAY - 73 * MINUTE)] as const;
const spring = (text: string) => Date.parse(`2026-03-${text}Z`) / 1000;
const march = { from: spring('22T00:00'), to: spring('31T00:00') };

const services = {
  calm: service('calm', 999, 1),
  burning: service('burning', lately(90 * MINUTE, 900, 1000), lately(90 * MINUTE, 100)),
  recovered: service('recovered', 1000, between(ago(50 * MINUTE), ago(40 * MINUTE), 300)),
  leaking: service('leaking', lately(26 * HOUR, 988, 1000), lately(26 * HOUR, 12)),
  spent: service('spent', between(...outage, 0, 100), between(...outage, 300)),
  exact: service('exact', 9999, 1),
  flawless: service('flawless', 100, null),
  hopeless: service('hopeless', null, 100),
  idle: service('idle', lately(DAY, 0, 100), 0),
  dark: service('dark', 999, 1, { to: ago(3 * HOUR) }),
  young: service('young', 999, 1, { from: ago(3.5 * DAY) }),
  sparse: service('sparse', 0.2, between(ago(2 * MINUTE), ago(MINUTE), 1)),
  zones: [
    ...service('zones', 100, null, { labels: { zone: 'a' } }),
    ...service('zones', 100, lately(HOUR, 20), { labels: { zone: 'b' } }),
    ...service('zones', 100, 0, { labels: { zone: 'c' }, to: ago(2 * DAY) }),
  ],
  // 07:30 UTC is before office hours in Berlin on the Friday, and within them on the Monday.
  office: service(
    'office',
    100,
    (time) =>
      between(spring('27T07:29'), spring('27T07:30'), 7)(time) +
      between(spring('30T07:29'), spring('30T07:30'), 2)(time),
    march,
  ),
};

let server: Server;
beforeAll(async () => {
  const week = { from: ago(8 * DAY) };
  server = await startPrometheus([
    ...Object.values(services).flat(),
    counter(
      'orphans_total',
      { job: 'calm', instance: 'one' },
      { ...week, events: between(ago(3 * MINUTE), ago(2 * MINUTE), 1) },
    ),
    gauge(
      'probe_success',
      { job: 'probe' },
      { ...week, value: between(ago(5 * HOUR), ago(5 * HOUR - 3 * MINUTE), 0, 1) },
    ),
    gauge('hit_ratio', { job: 'cdn' }, { ...week, value: () => 0.995 }),
  ]);
});

async function check(specs: string | string[], ...args: string[]) {
  const files = { 'slo-specs/all.yaml': [specs].flat().join('---\n') };
  const run = await runCli(['check', '--url', server.url, '-o', 'json', ...args], { files });
  if (run.stdout === '') throw new Error(run.stderr);
  const report: GatedReport = JSON.parse(run.stdout);
  return { code: run.code, report, results: report.results, result: report.results[0] };
}

test.each([
  ['calm', 'ok', 0],
  ['burning', 'critical', 1],
  ['recovered', 'ok', 0],
  ['leaking', 'warning', 0],
  ['spent', 'exhausted', 1],
  ['flawless', 'ok', 0],
  ['hopeless', 'critical', 1],
  ['idle', 'ok', 0],
  ['dark', 'no_data', 3],
  ['young', 'ok', 0],
] as const)(
  'the %s service is %s, with the exit code %d and its true counts',
  async (job, status, code) => {
    const total = truth(services[job], last(WEEK));
    const bad = truth(
      services[job].filter(({ labels }) => labels.status_code === '503'),
      last(WEEK),
    );
    const run = await check(specFor(job));
    expect(run).toMatchObject({ code, results: [{ id: job, status }] });
    expect(run.result).toMatchObject({ total, bad });
    expect(run.result?.budget.remaining).toBeCloseTo(1 - bad / (0.01 * total), 9);
  },
);

test('an incident has burn rates, firing rules and a time to exhaustion', async () => {
  const { report, result } = await check(specFor('burning'));
  const remaining = 1 - 9000 / 100_800;
  expect(report).toMatchObject({
    schemaVersion: 1,
    evaluatedAt: formatInstant(AT),
    gate: { outcome: 'failed' },
  });
  expect(result?.period).toMatchObject({
    start: formatInstant(ago(WEEK)),
    end: formatInstant(AT),
    coverage: 1,
  });
  expect(result?.windows).toContainEqual({
    window: '1h',
    total: 60_000,
    bad: 6000,
    charged: 0,
    burnRate: 10,
  });
  expect(result?.alerts.map(({ threshold, firing }) => [threshold, firing])).toEqual([
    [3.36, true],
    [1.4, true],
    [1, false],
    [1, false],
  ]);
  expect(result?.budget.hoursToExhaustion).toBeCloseTo((remaining * 168) / 10, 6);
});

test('--at judges the past, whatever came after', async () => {
  expect(await check(specFor('burning'), '--at', '2h ago')).toMatchObject({
    code: 0,
    result: { bad: 0 },
  });
});

test('samples are stale from the minute that stale_after is over', async () => {
  const statusAfter = async (silence: number) => {
    const { result } = await check(specFor('dark'), '--at', String(ago(3 * HOUR) + silence));
    return result?.status;
  };
  expect([await statusAfter(14 * MINUTE), await statusAfter(15 * MINUTE)]).toEqual([
    'ok',
    'no_data',
  ]);
});

test('a budget that is spent to the last event is met, and a burn rate at the threshold fires', async () => {
  const target = { success_rate: '99.99%', budget_period: '7d' };
  const alerting = {
    burn_rate_alerts: [{ window: '1h', burn_rate_threshold: 1, severity: 'warning' }],
  };
  expect(await check(specFor('exact', { target, alerting }))).toMatchObject({
    code: 0,
    result: { status: 'warning', budget: { remaining: 0 } },
  });
});

test.each([
  ['leaking', '--fail-on warning', 1],
  ['burning', '--fail-on NEVER', 0],
  ['spent', '--min-budget off', 0],
  ['calm', '--min-budget 90%', 0],
  ['calm', '--min-budget 90.1', 1],
  ['dark', '--on-no-data pass', 0],
  ['young', '--min-coverage 90%', 3],
  ['young', '--min-coverage 45%', 0],
])('the %s service under %s exits %d', async (job, args, code) => {
  expect((await check(specFor(job), ...args.split(' '))).code).toBe(code);
});

test('a selector that matches nothing is named, and hides no other result', async () => {
  const { code, results } = await check([specFor('clam'), specFor('calm')]);
  expect(code).toBe(3);
  expect(results).toMatchObject([{ status: 'no_data', sli: null }, { status: 'ok' }]);
  expect(results[0]?.reason).toMatch(/job="clam".*calm/);
  expect((await check([specFor('clam'), specFor('burning')])).code).toBe(1);
});

test('one failure in a quiet hour pages only without a minimum count', async () => {
  expect((await check(specFor('sparse'))).result?.status).toBe('critical');
  const { result } = await check(specFor('sparse', { alerting: { minimum_request_count: 100 } }));
  expect(result).toMatchObject({ status: 'ok', notes: [{ code: 'held_back' }] });
});

test('rate-based and immediate alerts add to the burn-rate rules', async () => {
  const alerting = {
    rate_based: [{ error_rate_threshold: '0.1%', window: '10m', severity: 'warning' }],
    immediate_alerts: [
      { condition: 'An order is lost', metric: 'orphans_total', severity: 'critical' },
    ],
  };
  const { result } = await check(specFor('calm', { alerting }));
  expect(result?.alerts).toHaveLength(6);
  expect(
    result?.alerts
      .filter(({ firing }) => firing)
      .map(({ kind }) => kind)
      .sort(),
  ).toEqual(['immediate', 'rate_based']);
  expect((await check(specFor('calm', { alerting }), '--at', '10m ago')).result?.status).toBe(
    'warning',
  );
});

test('each group is judged by itself, and one that ended is no missing data', async () => {
  const { code, results } = await check(specFor('zones', { group_by: ['zone'] }));
  expect(code).toBe(1);
  expect(Object.fromEntries(results.map(({ group, status }) => [group.zone, status]))).toEqual({
    a: 'ok',
    b: 'critical',
    c: 'ok',
  });
  expect(results.find(({ group }) => group.zone === 'c')?.notes[0]?.code).toBe('group_ended');
});

test('more bad events than events is an error that cannot be forgiven', async () => {
  const source = { bad: 'hits_total{job="calm"}', total: 'hits_total{job="flawless"}' };
  const spec = specFor('mixed', { source, success_definition: undefined });
  expect(await check(spec, '--on-no-data', 'pass')).toMatchObject({
    code: 3,
    result: { status: 'error', notes: [{ code: 'contradiction' }] },
  });
});

test('maintenance takes an outage out of the budget', async () => {
  const [from, to] = outage.map(formatInstant);
  const { result } = await check(specFor('spent', { maintenance: [{ from, to }] }));
  expect(result).toMatchObject({
    status: 'ok',
    bad: 0,
    total: 996_000,
    unadjusted: { bad: 36_000 },
  });
});

test('a calendar week that loses an hour, and office hours on both sides of it', async () => {
  const at = (text: string) => ['--at', String(spring(text))];
  const target = { success_rate: '99%', budget_period: 'calendar week', timezone: 'Europe/Berlin' };
  const week = await check(specFor('office', { target }), ...at('29T21:59'));
  expect(week.result).toMatchObject({
    period: { start: '2026-03-22T23:00:00Z' },
    total: (167 * 60 - 1) * 100 + 7,
  });

  const business_hours = [
    { days: 'Mon-Fri', from: '09:00', to: '17:00', timezone: 'Europe/Berlin' },
  ];
  const office = await check(specFor('office', { business_hours }), ...at('30T20:00'));
  expect(office.result).toMatchObject({
    bad: 2,
    total: 5 * 8 * 60 * 100 + 2,
    unadjusted: { bad: 9 },
  });
});

test('a probe has its budget in minutes, and a ready ratio has no counts', async () => {
  const time_slices = { query: 'max(probe_success)', every: '1m', good_when: '== 1' };
  const target = { success_rate: '99%', budget_period: '1d' };
  const { results } = await check([
    specFor('probe', { source: undefined, success_definition: { time_slices }, target }),
    specFor('cdn', { source: { success_ratio: 'max(hit_ratio)' }, success_definition: undefined }),
  ]);
  expect(results).toMatchObject([
    {
      status: 'ok',
      total: 1440,
      bad: 3,
      budget: { minutes: { allowed: 14.4, remaining: 11.4, missing: 0 } },
    },
    { status: 'ok', total: null, budget: { remaining: 0.5 } },
  ]);
});

test('composites combine their members, and a category has its own remainder', async () => {
  const composite = (name: string, success_definition: object) =>
    specFor(name, { source: undefined, success_definition });
  const budget_split = [
    { name: 'overload', share: '20%', http_status: [503] },
    { name: 'rest', share: '80%' },
  ];
  const { results } = await check([
    composite('journey', { journey: ['calm', 'exact'] }),
    composite('weighted', { weighted: ['calm', { slo: 'exact', weight: 10 }] }),
    specFor('calm', { budget_split }),
    specFor('exact'),
  ]);
  const [journey, weighted, calm] = results;
  expect(journey?.sli).toBeCloseTo(0.999 * 0.9999, 12);
  expect(journey?.reason).toContain('the weakest step is calm');
  expect(weighted?.sli).toBeCloseTo(1 - (1 + 10) / 11_000, 12);
  expect(calm?.categories).toMatchObject([{ remaining: 0.5 }, { remaining: 1 }]);
});
