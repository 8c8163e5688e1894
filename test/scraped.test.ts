// Small prom-client services that one real Prometheus scrapes every second, while they are rolled
// out, killed, frozen and removed. The tests run side by side, since they mostly wait.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ROOT, runCli, startProcess, startPrometheus, tempFolder } from './support';

/**
 * Serves 1,000 requests a second, of which every `failsEvery`th fails, after some `failedAtStart`.
 * It prints its port, and then its own counts at every scrape. SIGUSR2 ends its traffic.
 */
const SERVICE = `
const client = require(${JSON.stringify(join(ROOT, 'node_modules', 'prom-client'))});
const { port = 0, failsEvery = 0, failedAtStart = 0 } = JSON.parse(process.argv[2]);
const requests = new client.Counter({ name: 'http_requests_total', help: '.', labelNames: ['status_code'] });
new client.Gauge({ name: 'process_start_time_seconds', help: '.' }).set(Date.now() / 1000);
const own = { total: 0, bad: 0 };
function serve(status_code) {
  requests.inc({ status_code });
  own.total++;
  if (status_code >= 500) own.bad++;
}
for (let i = 0; i < failedAtStart; i++) serve(503);
const traffic = setInterval(() => {
  for (let i = 0; i < 100; i++) serve((own.total + 1) % failsEvery === 0 ? 500 : 200);
}, 100);
process.on('SIGUSR2', () => clearInterval(traffic));
const server = require('node:http').createServer(async (_, response) => {
  const counts = JSON.stringify(own);
  const text = await client.register.metrics();
  console.log(counts);
  response.setHeader('content-type', client.register.contentType).end(text);
});
server.listen(port, '127.0.0.1', () => console.log(server.address().port));`;

const now = () => Math.floor(Date.now() / 1000);
const folder = tempFolder({ 'service.js': SERVICE, 'targets.json': '[]' });
const listed = new Map<string, object>();
let url: string;

/**
 * A service is absent after five minutes in which the server scrapes others. This neighbour's `up` is
 * stamped up to eight minutes ahead, so that a test can ask about that time without waiting for it.
 */
const neighbour = createServer((_, response) => {
  const ahead = Array.from({ length: 16 }, (_, i) => 30_000 * (i + 1));
  const lines = ahead.map((ms) => `up{job="neighbour",instance="${ms}"} 1 ${Date.now() + ms}\n`);
  response.setHeader('content-type', 'text/plain; version=0.0.4').end(lines.join(''));
});

beforeAll(async () => {
  await once(neighbour.listen(0, '127.0.0.1'), 'listening');
  const discovery = { files: [join(folder, 'targets.json')], refresh_interval: '1s' };
  const scrape = {
    job_name: 'shop',
    scrape_interval: '1s',
    honor_labels: true,
    file_sd_configs: [discovery],
  };
  list(String(neighbour.address().port), { job: 'neighbour' });
  ({ url } = await startPrometheus([], {
    config: () => JSON.stringify({ scrape_configs: [scrape] }),
  }));
});
afterAll(() => neighbour.close().closeAllConnections());

/** Adds a target to service discovery or, without labels, takes it out. */
function list(port: string, labels?: object) {
  if (labels) listed.set(port, labels);
  else listed.delete(port);
  const targets = [...listed].map(([own, labels]) => ({ targets: [`127.0.0.1:${own}`], labels }));
  writeFileSync(join(folder, 'targets.json'), JSON.stringify(targets));
}

async function until(isDone: () => unknown) {
  while (!(await isDone())) await sleep(250);
}

async function holds(query: string) {
  const reply = await fetch(`${url}/api/v1/query?${new URLSearchParams({ query })}`);
  return (await reply.json()).data.result.length > 0;
}

async function startPod(labels: { job: string; version?: string }, options = {}) {
  const args = [join(folder, 'service.js'), JSON.stringify(options)];
  const { child, output, ended } = startProcess(process.execPath, args);
  const lines = () => output.stdout.split('\n').slice(0, -1);
  await until(() => lines()[0]);
  const [port] = lines();
  const counts = (back: number) => JSON.parse(lines().at(-back));
  const own = `{instance="127.0.0.1:${port}"}`;
  list(port, labels);
  const pod = {
    port,
    signal: (signal: NodeJS.Signals) => child.kill(signal),
    /** Waits until its last scrapes have all succeeded, or all failed. */
    is: (state: 'up' | 'down', seconds: number) =>
      until(() =>
        holds(
          `count_over_time(up${own}[${seconds}s]) >= ${seconds - 1} and ${state === 'up' ? 'min' : 'max'}_over_time(up${own}[${seconds}s]) == ${Number(state === 'up')}`,
        ),
      ),
    remove: () => (list(port), until(async () => !(await holds(`up${own}`)))),
    /** Goes quiet until Prometheus has stored its last scrape, and gives its own counts. */
    async stop(signal: NodeJS.Signals) {
      child.kill('SIGUSR2');
      await until(() => counts(1).total === counts(2).total);
      await until(() => holds(`sum(http_requests_total${own}) == ${counts(1).total}`));
      child.kill(signal);
      await ended;
      return counts(1);
    },
  };
  await until(() => lines().length > 4);
  return pod;
}

async function run(command: string, job: string, { args = [], source = '', clock = now } = {}) {
  const spec = `sli:
  name: ${job}
  source: { metric: 'http_requests_total{job="${job}"}', ${source} }
  success_definition: { http_status: { error: [5xx] } }
  target: { success_rate: 99.9%, budget_period: 1d }`;
  const all = [command, 'spec.yaml', '--url', url, '--no-ledger', '--output', 'json', ...args];
  const { code, stdout, stderr } = await runCli(all, { files: { 'spec.yaml': spec }, now: clock });
  if (stdout === '') throw new Error(stderr);
  const report = JSON.parse(stdout);
  const [result] = report.results;
  return { ...report, ...result, code, stderr, codes: result.notes.map((note) => note.code) };
}

/** Runs all scenarios at once. Under `test.concurrent`, Jest refuses imports once one test has ended. */
const scenarios = new Map<string, () => Promise<void>>();
const outcomes = new Map<string, Promise<void>>();
beforeAll(async () => {
  for (const [name, play] of scenarios) outcomes.set(name, play());
  await Promise.allSettled(outcomes.values());
}, 300_000);

function scenario(name: string, play: () => Promise<void>) {
  scenarios.set(name, play);
  test(name, () => outcomes.get(name));
}

const secondsIn = ({ start, end }) => (Date.parse(end) - Date.parse(start)) / 1000;

scenario("the count is the services' own, through a rollout and a crash", async () => {
  const start = (port?: number) =>
    startPod({ job: 'counted' }, { port, failsEvery: 50, failedAtStart: 30 });
  const v1 = await start();
  const v2 = await start();
  const lives = [await v1.stop('SIGTERM'), await v2.stop('SIGKILL')];
  lives.push(await (await start(Number(v2.port))).stop('SIGTERM'));

  const result = await run('check', 'counted', {
    source: 'when_down: ignore',
    clock: () => now() + 1,
  });
  const sum = (column: string) => lives.reduce((count, life) => count + life[column], 0);
  expect(result).toMatchObject({ total: sum('total'), bad: sum('bad') });
  expect(result.codes).not.toContain('uncertain_counts');
});

scenario('a rolling restart raises no charge, page or doubt', async () => {
  const old = await Promise.all([startPod({ job: 'rolled' }), startPod({ job: 'rolled' })]);
  const args = ['--since', String(now())];
  for (const pod of old) {
    await startPod({ job: 'rolled' });
    pod.signal('SIGTERM');
    await pod.is('down', 3);
    await pod.remove();
  }
  expect(await run('check', 'rolled')).toMatchObject({
    code: 0,
    status: 'ok',
    bad: 0,
    period: { gaps: [] },
    codes: ['partial_period'],
  });
  expect(await run('verify', 'rolled', { args })).toMatchObject({ code: 0, notes: [] });
});

for (const [job, signal, words] of [
  ['killed', 'SIGKILL', 'That time is charged'],
  ['frozen', 'SIGSTOP', 'The processes hung'],
] as const)
  scenario(`a service that is ${job} pages, and is charged afterwards`, async () => {
    const pod = await startPod({ job });
    await pod.is('up', 10);
    const args = ['--since', String(now() - 5)];
    pod.signal(signal);
    await pod.is('down', 12);
    const during = await run('check', job);
    expect(during).toMatchObject({ code: 1, status: 'critical' });
    expect(during.reason).toMatch(/^Every target is down/);

    pod.signal('SIGCONT');
    if (signal === 'SIGKILL') await startPod({ job }, { port: Number(pod.port) });
    await pod.is('up', 3);
    const { charged, bad, period, notes } = await run('check', job);
    const outage = period.gaps.findLast((gap) => gap.charged);
    expect(notes.map(({ message }) => message).join()).toContain(words);
    expect(bad).toBe(charged);
    // A busy machine makes the service serve less than its 1,000 requests a second.
    expect(charged / secondsIn(outage)).toBeGreaterThan(400);
    expect(charged / secondsIn(outage)).toBeLessThan(1400);
    expect((await run('verify', job, { args })).verdict).not.toBe('pass');
  });

scenario('a service that is removed has no target', async () => {
  const pod = await startPod({ job: 'removed' });
  await pod.remove();
  const later = (source: string) => run('check', 'removed', { source, clock: () => now() + 360 });
  const absent = await later('');
  expect([absent.code, absent.status, absent.codes[0]]).toEqual([3, 'no_data', 'no_targets']);
  expect(await later('when_absent: idle')).toMatchObject({ code: 0, status: 'ok' });
  expect(await later('when_absent: bad')).toMatchObject({ code: 1, status: 'critical' });
});

// A canary fails no sooner than the next full minute, which the baseline must have begun.
scenario('verify --for sees a good rollout through, and ends at once on a bad one', async () => {
  const verify = async (job: string, failsEvery: number, length: string) => {
    await Promise.all([
      startPod({ job, version: 'v1' }, { failsEvery: 5000 }),
      startPod({ job, version: 'v2' }, { failsEvery }),
    ]);
    const args = ['--since', 'now', '--for', length, '--interval', '2s', '--canary', 'version=v2'];
    const report = await run('verify', job, { args });
    return { ...report, lasted: secondsIn({ start: report.since, end: report.evaluatedAt }) };
  };
  const [good, bad] = await Promise.all([verify('good', 5000, '16s'), verify('bad', 20, '10m')]);

  expect(good).toMatchObject({ code: 0, verdict: 'pass' });
  expect(good.lasted).toBeGreaterThanOrEqual(16);
  expect(good.stderr).toMatch(/^\S+Z inconclusive good: /);
  expect(good.stderr.match(/ pass good: /g)?.length ?? 0).toBeLessThanOrEqual(1);

  expect(bad).toMatchObject({ code: 1, verdict: 'fail' });
  expect(bad.lasted).toBeLessThan(600);
  expect(bad.candidate.burnRate).toBeCloseTo(50, -1);
});
