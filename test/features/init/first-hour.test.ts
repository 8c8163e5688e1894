/** What `init` makes of probes, jobs and native histograms, and what a new service is told. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DAY, floorTo, HOUR, MINUTE } from '../../../src/core/model/time';
import { createRemoteWriter } from '../../../src/features/demo/remote-write';
import { AT, counter, gauge, runCli, startPrometheus, startVictoriaMetrics } from '../../support';

const old = { from: AT - 2 * DAY, to: AT };
const young = (minutes: number) => ({ from: AT - minutes * MINUTE, to: AT, interval: 15 });
const lastRun = (time: number) => floorTo(time, 2 * HOUR);
const pushed = (job: string, metric: string, value: (run: number) => number, labels = {}) => [
  gauge('push_time_seconds', { job, service: 'gateway' }, { ...old, value: lastRun }),
  gauge(
    metric,
    { job, service: 'gateway', ...labels },
    { ...old, value: (time) => value((lastRun(time) - old.from) / (2 * HOUR)) },
  ),
];

const HISTORY = [
  counter('prometheus_http_requests_total', { job: 'prom', code: '200' }, { ...old, events: 1 }),
  gauge('probe_success', { job: 'probes', instance: 'a' }, { ...old, value: () => 1 }),
  gauge(
    'probe_success',
    { job: 'probes', instance: 'b' },
    { ...old, value: (time) => Number(time < AT - 7 * MINUTE) },
  ),
  ...pushed('import', 'import_records', (run) => (run % 2 ? 900 : 500), { result: 'success' }),
  ...pushed('sync', 'sync_items_total', (run) => 100 * (run + 1), { status: 'ok' }),
  gauge('dump_last_success_time', { job: 'dump', db: 'a' }, { ...old, value: lastRun }),
  gauge(
    'dump_last_success_time',
    { job: 'dump', db: 'b' },
    { ...old, value: (time) => lastRun(Math.min(time, AT - 4 * HOUR)) },
  ),
  gauge('done_at', {}, { ...old, value: (time) => time * 1e3 }),
  gauge('last_run_success', { job: 'flag' }, { ...old, value: () => 1 }),
  ...[4, 7, 12].map((minutes) =>
    counter(
      'http_requests_total',
      { job: `new${minutes}`, code: '200' },
      { ...young(minutes), events: 5 },
    ),
  ),
  gauge('probe_success', { job: 'new7', instance: 'c' }, { ...young(7), value: () => 1 }),
];

describe.each([
  ['Prometheus', startPrometheus],
  ['VictoriaMetrics', startVictoriaMetrics],
])('on %s', (_name, start) => {
  let cwd: string, url: string, stderr: string, results;
  const run = (...args: string[]) => runCli([...args, '--url', url], { cwd });
  const read = (name: string) => readFileSync(join(cwd, 'slo-specs', `${name}.yaml`), 'utf8');
  const of = (id: string) => results.filter((result) => result.id === id);
  const statuses = (id: string) =>
    Object.fromEntries(of(id).map(({ group, status }) => [Object.values(group), status]));

  beforeAll(async () => {
    ({ url } = await start(HISTORY));
    ({ cwd, stderr } = await runCli(['init', '--url', url]));
    ({ results } = JSON.parse((await run('check', '-o', 'json')).stdout));
  });

  it('skips the monitoring system unless it is asked for', async () => {
    expect(readdirSync(join(cwd, 'slo-specs')).join(' ').replaceAll('.yaml', '')).toBe(
      'dump import new12 new4 new7 probes sync',
    );
    expect(stderr).toContain('Skipped the monitoring system (prom)');
    expect((await runCli(['init', '--url', url, '--service', 'prom'])).stdout).toContain('prom.');
  });

  it('judges each probed target by itself', () => {
    expect(statuses('probes-uptime')).toEqual({ a: 'ok', b: 'critical' });
  });

  it("tells a run's own counts from running totals", () => {
    expect(read('import')).toMatch(/do not keep growing.*counts: per_push/s);
    expect(read('sync')).toContain('counts: cumulative');
    expect(of('import-freshness')).toMatchObject([{ status: 'ok' }]);
  });

  it('takes the allowed age from how often a job succeeds, and finds the one that stopped', () => {
    expect(read('dump')).toContain('max_age: 3h');
    expect(statuses('dump-freshness')).toEqual({ a: 'ok', b: 'critical' });
    expect(of('dump-freshness').map(({ bad }) => bad)).toEqual(expect.arrayContaining([0, 60]));
  });

  it('states the history that it saw', () => {
    expect(read('new12')).toMatch(/A guess: 1[12]m of history/);
    expect(stderr).toMatch(/new4\.yaml\n.*\n +from [34]m of history/);
  });

  it('tells new services once that their history is short, and not to raise the retention', async () => {
    const check = await run('check', '--id', 'new*');
    expect(check.stdout.match(/Data\s+covers/g)).toHaveLength(1);
    expect(check.stdout).not.toContain('budget minutes');
    const live = await run('validate', '--live', '--id', 'new*');
    expect(live.stderr.match(/of history/g)).toHaveLength(1);
    expect(live.stderr).not.toContain('retention');
  });

  it.each([
    ['seconds', 0],
    ['milliseconds', 1],
  ])('reads a timestamp in milliseconds, given as %s, with an SLI of %i', async (unit, sli) => {
    const stdin = `sli: { name: a, source: { metric: done_at }, target: 99%, success_definition: { freshness: { max_age: 1h, unit: ${unit} } } }`;
    const { stdout } = await runCli(['check', '-', '--url', url, '-o', 'json'], { stdin });
    expect(JSON.parse(stdout).results).toMatchObject([{ sli }]);
  });

  it.each([
    ['{ max_age: 3h }', 60],
    ['{ max_age: 3h, series: any }', 0],
    ['{ max_age: 3h, every: 30m }', 2],
  ])('counts freshness %s over several series', async (keys, bad) => {
    const stdin = `sli: { name: a, source: { metric: dump_last_success_time }, target: 99%, success_definition: { freshness: ${keys} } }`;
    const { stdout } = await runCli(['check', '-', '--url', url, '-o', 'json'], { stdin });
    expect(JSON.parse(stdout).results).toMatchObject([{ bad }]);
  });
});

test('a native histogram gives a latency spec, and availability where nothing else does', async () => {
  const flags = ['--web.enable-remote-write-receiver', '--enable-feature=native-histograms'];
  const { url } = await startPrometheus([], { flags });
  const histogram = (code: string, observations: number[]) => ({
    kind: 'native_histogram',
    metric: 'http_server_request_duration_seconds',
    labels: { job: 'search', code },
    ...{ ...young(30), firstPower: -2, observations: () => observations },
  });
  // Istio writes 0 where others write 499.
  const ofIstio = (response_code: string, observations: number[]) => ({
    ...histogram('', observations),
    metric: 'istio_request_duration_milliseconds',
    labels: {
      job: 'envoy',
      reporter: 'destination',
      destination_service_name: 'web',
      response_code,
    },
  });
  const series = [
    histogram('200', [90, 9]),
    histogram('500', [1, 0]),
    ofIstio('200', [90, 9]),
    ofIstio('0', [1, 0]),
  ];
  await createRemoteWriter(url, series, new AbortController().signal)(AT);
  const { cwd } = await runCli(['init', '--url', url]);
  expect(readFileSync(join(cwd, 'slo-specs/search.yaml'), 'utf8')).toMatch(
    /native: true\s+threshold: 500ms/,
  );
  const { stdout } = await runCli(['check', '--url', url, '-o', 'json'], { cwd });
  expect(JSON.parse(stdout).results).toMatchObject([
    { id: 'search-availability', sli: expect.closeTo(0.99, 4) },
    { id: 'search-latency', sli: 1 },
    { id: 'web-availability', sli: expect.closeTo(0.99, 4) },
    { id: 'web-latency', sli: 1 },
  ]);
});

test('a probe that is seconds old is told to wait for its first slice', async () => {
  const probe = gauge('probe_success', { job: 'a' }, { ...young(0), value: () => 1 });
  const { url } = await startPrometheus([{ ...probe, from: AT + 5, to: AT + 40 }]);
  const { cwd, stderr } = await runCli(['init', '--url', url], { now: AT + 45 });
  expect(stderr).toContain('from under a minute of history');
  const { stdout } = await runCli(['check', '--url', url, '-o', 'json'], { cwd, now: AT + 45 });
  expect(JSON.parse(stdout).results).toMatchObject([
    { status: 'no_data', reason: expect.stringContaining('first slice') },
  ]);
});
