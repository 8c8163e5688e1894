import { readdirSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { HOUR, MINUTE } from '../../../src/core/model/time';
import {
  BIN,
  eventually,
  gauge,
  runCli,
  type Server,
  startAlertmanager,
  startProcess,
  startPrometheus,
  startProxy,
  tempFolder,
} from '../../support';
import { between, service, specFor } from '../check/services';
import { startServe } from '../serve/support';

/** Alertmanager has the real clock, so the history must be near it. */
const NOW = Math.floor(Date.now() / 60_000) * 60;
const SCHEDULE = { from: NOW - 3 * HOUR, to: NOW + HOUR };
const DIED = NOW - 4 * MINUTE;

let prometheus: Server, alertmanager: Server;
beforeAll(async () => {
  const up = (time: number) => Number(time <= DIED);
  [prometheus, alertmanager] = await Promise.all([
    startPrometheus([
      ...service('calm', 100, 0, SCHEDULE),
      ...service('burning', 1000, between(NOW - 20 * MINUTE, NOW, 120), SCHEDULE),
      ...service('dead', 100, 0, { ...SCHEDULE, to: DIED }),
      gauge('up', { job: 'dead', instance: 'one' }, { ...SCHEDULE, value: up }),
    ]),
    startAlertmanager(),
  ]);
});

const alerting = { burn_rate_alerts: [{ window: '1h', burn_rate_threshold: 3 }] };
let projects = 0;

/** These services' specs, and one receiver of each kind that pages. */
async function project(jobs: string[], more = {}) {
  const env = `env-${projects++}`;
  const [server, hook, chat] = await Promise.all([
    startProxy(prometheus.url),
    startProxy(undefined, () => ({ body: 'ok' })),
    startProxy(undefined, () => ({ body: 'ok' })),
  ]);
  const receivers = {
    pager: { type: 'alertmanager', url: alertmanager.url, labels: { env }, default: true },
    hook: { type: 'webhook', url: hook.url, default: true },
    chat: { type: 'slack', url: chat.url, default: true },
  };
  const files = {
    'slo.config.yaml': JSON.stringify({ receivers }),
    ...Object.fromEntries(jobs.map((job) => [`slo-specs/${job}.yaml`, specFor(job, { alerting })])),
    ...more,
  };
  const cwd = tempFolder(files);
  const flags = ['--notify', '--url', server.url, '--retries', '0', '--no-ledger'];
  const args = ['check', ...flags, '--notify-state', 'state/told.json'];
  const active = async () =>
    (await fetch(`${alertmanager.url}/api/v2/alerts?filter=env="${env}"`)).json();
  return {
    ...{ server, hook, files, cwd, args, active },
    check: (...extra: string[]) => runCli([...args, ...extra], { cwd, now: NOW }),
    report: () => runCli(['report', ...flags], { cwd, now: NOW }),
    names: async () => (await active()).map(({ labels }) => labels.alertname).sort(),
    changes: () =>
      hook.requests
        .splice(0)
        .flatMap(({ body }) => JSON.parse(body).changes)
        .map(({ id, from, to }) => `${id} ${from}>${to}`),
    texts: () => chat.requests.splice(0).map(({ body }) => JSON.parse(body).text),
  };
}

describe('a dead Prometheus', () => {
  const journey = { source: undefined, success_definition: { journey: ['calm', 'burning'] } };
  const visit = { 'slo-specs/visit.yaml': specFor('visit', { ...journey, alerting }) };

  it('is one alert and one message, and resolves no alert of an SLO', async () => {
    const { server, check, names, changes, texts } = await project(['calm', 'burning'], visit);
    await check();
    const before = await names();
    expect(before).toContain('SloBudgetBurn');
    [changes, texts].forEach((drain) => drain());

    server.intercept = () => ({ status: 503 });
    const { stdout } = await check();
    expect(stdout.match(/HTTP\s+503/g)).toHaveLength(1);
    expect((await check('-o', 'markdown')).stdout.match(/HTTP 503/g)).toHaveLength(1);
    await check('--id', 'calm');
    expect(await names()).toEqual([...before, 'SloDatasourceDown'].sort());
    expect(changes()).toEqual([`datasource:${server.url} ok>error`]);
    expect(texts().map((text) => text.split('\n\n'))).toEqual([
      ['SLO check: 3 could not be checked', expect.stringMatching(/Datasource .*\n3 SLOs .*503/)],
    ]);

    server.intercept = () => undefined;
    await check();
    expect([await names(), changes()]).toEqual([before, [`datasource:${server.url} error>ok`]]);
  });

  it('is one alert and one item of a report too', async () => {
    const { server, report, names, texts } = await project(['calm', 'burning']);
    server.intercept = () => ({ status: 503 });
    await report();
    expect(await names()).toEqual(['SloDatasourceDown']);
    expect(texts()[0].match(/HTTP 503/g)).toHaveLength(1);
  });
});

it('a dead service pages as critical, and says that it is down', async () => {
  const { check, active, changes, texts } = await project(['dead']);
  await check();
  expect(await active()).toContainEqual(
    expect.objectContaining({
      labels: expect.objectContaining({ alertname: 'SloServiceDown', severity: 'critical' }),
      annotations: expect.objectContaining({ summary: 'dead is down' }),
    }),
  );
  expect(changes()).toEqual(['dead ok>critical']);
  expect(texts()).toEqual([expect.stringMatching(/1 critical \(1 down\)[^]*Every target is down/)]);
});

it('two serves raise one alert, which either keeps and resolves', async () => {
  const { files, active, names } = await project(['burning']);
  const start = () =>
    startServe(prometheus.url, ['--notify-to', 'pager'], { files, now: NOW - MINUTE });
  const burns = async () =>
    (await active()).filter(({ labels }) => labels.alertname === 'SloBudgetBurn');
  const [first, second] = await Promise.all([start(), start()]);
  await Promise.all([first.ready(), second.ready()]);
  const [raised, ...others] = await eventually(async () => (await burns())[0] && burns());
  expect(others).toEqual([]);

  await first.stop();
  second.clock.now = NOW;
  await eventually(async () => (await burns())[0].endsAt > raised.endsAt);
  expect(await burns()).toMatchObject([{ startsAt: raised.startsAt }]);
  second.write({ 'slo-specs/burning.yaml': specFor('calm', { name: 'burning', alerting }) });
  await eventually(async () => (await names()).length === 0);
});

describe('a run that ends while it sends', () => {
  async function interrupted(signal: NodeJS.Signals) {
    const made = await project(['burning']);
    const { hook, args, cwd } = made;
    const run = startProcess(process.execPath, [BIN, ...args, '--at', `${NOW}`], { cwd });
    hook.intercept = () => (run.child.kill(signal), 'hang');
    const ended = await run.ended;
    hook.requests.length = 0;
    hook.intercept = () => ({ body: 'ok' });
    const locks = readdirSync(join(cwd, 'state')).filter((name) => name.endsWith('.lock'));
    return { ...made, ended, locks: locks.map((name) => join(cwd, 'state', name)) };
  }

  it('leaves its message to the next, which takes over its lock', async () => {
    const { locks, check, changes } = await interrupted('SIGKILL');
    expect(locks).not.toEqual([]);
    const elevenSecondsAgo = new Date(Date.now() - 11_000);
    for (const lock of locks) utimesSync(lock, elevenSecondsAgo, elevenSecondsAgo);
    await check();
    expect(changes()).toEqual(['burning ok>critical']);
  });

  it('releases its lock on SIGTERM, and exits with its own code', async () => {
    const { locks, ended } = await interrupted('SIGTERM');
    expect([locks, ended.code]).toEqual([[], 143]);
  });
});
