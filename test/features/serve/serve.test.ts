import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, rmSync } from 'node:fs';
import { get as httpGet } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { DAY } from '../../../src/core/model/time';
import {
  AT,
  BIN,
  eventually,
  runCli,
  startProcess,
  startPrometheus,
  startProxy,
  tempFolder,
} from '../../support';
import { ago, service, specFor } from '../check/services';
import { HISTORY, SPECS, startServe } from './support';

let prometheus: string;
beforeAll(async () => ({ url: prometheus } = await startPrometheus(HISTORY)));

async function ready(...args: Parameters<typeof startServe>) {
  const serve = await startServe(...args);
  await serve.ready();
  return serve;
}

const check = (...args: string[]) =>
  runCli(['check', '--url', prometheus, ...args], { files: SPECS });

describe('what it answers', () => {
  test('the results and the metrics are those of check, and promtool accepts them', async () => {
    const { get } = await ready(prometheus, ['--no-ledger']);
    const json = (await check('--no-ledger', '--label', 'team=web', '-o', 'json')).stdout;
    expect((await get('/api/v1/results?label=team=web')).body).toBe(json);

    const { body } = await get('/metrics');
    expect(body).toContain((await check('-o', 'prometheus')).stdout);
    expect(body).toContain(`\nslo_server_evaluation_timestamp_seconds ${AT}\n`);
    const lint = spawnSync('promtool', ['check', 'metrics'], { input: body, encoding: 'utf8' });
    expect(lint).toMatchObject({ status: 0, stdout: '', stderr: '' });
  });

  test('the gate gives a status and a reason, by GET and by POST', async () => {
    const files = { ...SPECS, 'slo-specs/dark.yaml': specFor('dark') };
    const { get } = await ready(prometheus, [], { files });
    const cases = [
      ['', 412, 'Failed: 1 critical, 1 exhausted, 1 no data, 1 ok'],
      ['?id=shop', 200, 'Passed: 1 ok, as of 2026-05-20T12:00:00Z.'],
      ['?id=shop&id=payments', 412, 'payments: Burning'],
      ['?label=team=web&id=!search', 200, 'Passed'],
      ['?id=dark', 503, 'Could not tell'],
      ['?id=shpo', 404, 'Did you mean shop?'],
      ['?id=', 404, 'no SLO has the id'],
      ['?label=team=nobody', 404, 'no SLO matches'],
      ['?label=team', 400, 'label=team=payments'],
      ['?slo=shop', 400, 'id=checkout'],
    ] as const;
    const flagger = { method: 'POST', body: '{"name":"shop","phase":"Progressing"}' };
    for (const [query, status, reason] of cases) {
      const expected = { status, body: expect.stringContaining(reason) };
      expect(await get(`/gate${query}`)).toMatchObject(expected);
      expect(await get(`/gate${query}`, flagger)).toMatchObject(expected);
    }
    expect(await get('/', { method: 'DELETE' })).toMatchObject({ status: 405 });
  });

  test('the gate goes by flags, policies and waivers, until the waiver ends', async () => {
    const config = 'waivers: [{ id: search, until: 2026-05-20T12:10:00Z, reason: Migration }]';
    const files = {
      ...SPECS,
      'slo.config.yaml': config,
      'slo-specs/payments.yaml': specFor('payments', { policy: { fail_on: 'never' } }),
      'slo-specs/dark.yaml': specFor('dark'),
    };
    const { get, until, clock } = await ready(prometheus, ['--on-no-data', 'pass'], { files });
    expect(await get('/gate')).toMatchObject({
      status: 200,
      body: expect.stringMatching(/search: Waived until .*Migration/),
    });
    for (const page of ['/', '/slo/search']) {
      expect((await get(page)).body).toMatch(/Waived until 2026-05-20 12:10 UTC: Migration/);
      expect((await get(page)).body).toMatch(/recovers by 2026-05-24/);
    }
    clock.now += 601;
    await until('/gate', ({ status }) => status === 412);
  });
});

describe('over time', () => {
  test('it is alive but not ready until it has evaluated, and the gate shuts when it is stale', async () => {
    const proxy = await startProxy(prometheus, () => 'hang');
    const early = await startServe(proxy.url);
    for (const path of ['/-/ready', '/gate', '/api/v1/results']) {
      expect(await early.get(path)).toMatchObject({ status: 503 });
    }
    expect((await early.get('/')).body).toContain('Evaluating 3 SLOs');
    expect(await early.stop()).toMatchObject({ code: 0 });

    const { get, clock } = await ready(prometheus, ['--interval', '1h']);
    clock.now = AT + 3 * 3600;
    expect(await get('/gate?id=shop')).toMatchObject({ status: 200 });
    clock.now += 600;
    expect(await get('/gate?id=shop')).toMatchObject({
      status: 503,
      body: expect.stringContaining('3h 10m old'),
    });
    expect(await get('/api/v1/results')).toMatchObject({ status: 503 });
    expect((await get('/metrics')).body).toContain('\nslo_server_stale 1\n');
    for (const page of ['/?q=shop', '/slo/shop']) {
      expect((await get(page)).body).toMatch(/These figures are stale[^]*Could not tell/);
    }
  });

  test('it outlives Prometheus, and shows the last figures as old', async () => {
    const proxy = await startProxy(prometheus);
    const { until, get, clock } = await ready(proxy.url);
    proxy.intercept = () => 'drop';
    await until('/', ({ body }) => body.includes('Nothing can be measured'));
    clock.now += 120;
    await until('/gate?id=shop', ({ body }) => body.includes('12:02:00Z'));
    expect(await get('/gate?id=shop')).toMatchObject({ status: 503 });
    expect((await get('/slo/payments')).body).toContain(
      'The figures are from 12:00 UTC, when the status was Critical.',
    );
    const rows = (await get('/')).body.match(/(?<=class="name"><a href="slo\/)\w+/g);
    expect(rows).toEqual(['payments', 'search', 'shop']);
    expect((await get('/metrics')).body).not.toContain('slo_budget_remaining_ratio');
    proxy.intercept = undefined;
    await until('/gate?id=shop', ({ status }) => status === 200);
  });

  test('it picks up changed specs, and keeps the last good ones through a mistake', async () => {
    const { until, get, write, cwd, stop } = await ready(prometheus);
    const mistakes = [
      [{ 'slo-specs/shop.yaml': specFor('shop', { lables: {} }) }, /shop.yaml:1<.*lables/],
      [{ 'slo-specs/shop.yaml': specFor('shop', { datasource: 'mars' }) }, /mars/],
      [{ 'slo.config.yaml': 'datasources: { a: { token: hunter2, url: [ } }' }, /slo.config.yaml/],
    ] as const;
    for (const [files, shown] of mistakes) {
      write(files);
      const { body } = await until('/', (reply) => shown.test(reply.body));
      expect(body).not.toContain('hunter2');
      expect(await get('/gate?id=shop')).toMatchObject({
        status: 200,
        body: expect.stringContaining('last good'),
      });
      expect((await get('/metrics')).body).toContain('\nslo_server_reload_failed 1\n');
    }
    write({ 'slo.config.yaml': '{}', 'slo-specs/shop.yaml': specFor('shop', { id: 'store' }) });
    rmSync(join(cwd, 'slo-specs/search.yaml'));
    const { body } = await until('/', (reply) => !/mistake|slo\/search/.test(reply.body));
    expect(body.match(/(?<=class="name"><a href="slo\/)\w+/g)).toEqual(['payments', 'store']);
    expect(await get('/slo/shop')).toMatchObject({ status: 404 });
    expect((await stop()).stderr).toMatch(/last good specs stay in use[^]*load again/);
  });

  test('it fills the ledger, and tells each receiver once, also one added by a reload', async () => {
    const hook = await startProxy(undefined, ({ path }) => ({
      status: path === '/down' ? 400 : 200,
    }));
    const config = (...names: string[]) => {
      const entries = names.map((name) => [
        name,
        { type: 'webhook', url: `${hook.url}/${name}`, default: true },
      ]);
      return { 'slo.config.yaml': JSON.stringify({ receivers: Object.fromEntries(entries) }) };
    };
    const args = ['--notify', '--ledger', 'ledger', '--public-url', 'https://slo.example.com/'];
    const { until, write, cwd } = await ready(prometheus, args, {
      files: { ...SPECS, ...config('first') },
    });
    await eventually(() => hook.requests.length > 0);
    write(config('first', 'second', 'down'));
    await until('/', ({ body }) => body.includes('Could not notify down.'));
    const told = hook.requests.filter(({ path }) => path !== '/down');
    expect(told.map(({ path }) => path)).toEqual(['/first', '/second']);
    expect(told[0].body).toContain('https://slo.example.com/slo/payments');
    expect(readdirSync(join(cwd, 'ledger'))).not.toEqual([]);
  });

  test('SIGTERM ends it with code 0, with a query under way and a client connected', async () => {
    const proxy = await startProxy(prometheus, () => 'hang');
    const args = [
      BIN,
      'serve',
      '--url',
      proxy.url,
      '--listen',
      '127.0.0.1:0',
      '--timeout',
      '1h',
      '--deadline',
      '1h',
    ];
    const { child, output, ended } = startProcess(process.execPath, args, {
      cwd: tempFolder(SPECS),
    });
    await eventually(
      () => proxy.requests.length > 0 && output.stderr,
      () => output.stderr,
    );
    const client = connect(Number(/:(\d+)\n/.exec(output.stderr)[1]), '127.0.0.1');
    await once(
      client.on('error', () => undefined),
      'connect',
    );
    child.kill('SIGTERM');
    expect(await ended).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(/^Serving \S+\n$/),
    });
    client.destroy();
  });
});

describe('visitors', () => {
  test('the overview draws the trend of a service that is younger than its period', async () => {
    const { url } = await startPrometheus(service('shop', 100, 0.2, { from: ago(2 * DAY) }));
    const files = { 'slo-specs/shop.yaml': specFor('shop') };
    const { until } = await ready(url, ['--interval', '1h'], { files });
    const { status, body } = await until(
      '/',
      (one) => one.status !== 200 || one.body.includes('class="spark'),
    );
    expect(status).toBe(200);
    // Two days of seven: the line begins in the last third.
    expect(body).toMatch(/class="line" d="M7\d,/);
  });

  test('a crowd causes the queries of one visitor, and then none', async () => {
    const proxy = await startProxy(prometheus);
    const queriesOf = async (visitors: number) => {
      const { get, whole, until } = await ready(proxy.url, ['--interval', '1h', '--no-ledger']);
      await until('/', ({ body }) => body.match(/class="spark/g)?.length === 3);
      const before = proxy.requests.length;
      await Promise.all(Array.from({ length: visitors }, () => whole('/slo/payments')));
      const count = proxy.requests.length - before;
      const paths = [
        '/',
        '/?q=a',
        '/gate',
        '/metrics',
        '/slo/payments?x=1',
        '/slo/payments?range=9h',
        '/slo/payments?group=a',
      ];
      await Promise.all(paths.map((path) => get(path)));
      expect((await get('/slo/payments?range=9h')).body).not.toContain('data-pending');
      expect(proxy.requests.length - before).toBe(count);
      return count;
    };
    const alone = await queriesOf(1);
    expect(alone).toBeGreaterThan(0);
    expect(await queriesOf(10)).toBe(alone);
  });

  test.each([
    ['localhost:9797', 200],
    ['[::1]:9797', 200],
    ['slo.example.com', 200],
    ['rebound.example.net', 403],
    ['127.0.0.1.example.net', 403],
  ])('on loopback, Host %s gets %i', async (host, status) => {
    const { url } = await startServe(prometheus, ['--public-url', 'https://slo.example.com/a']);
    const [reply] = await once(httpGet(url, { headers: { host }, agent: false }), 'response');
    expect(reply.resume().statusCode).toBe(status);
  });

  test('the public host is answered also while there is no SLO', async () => {
    const args = ['--public-url', 'https://slo.example.com', '--label', 'team=money'];
    const { url, write, until } = await ready(prometheus, args);
    write({
      'slo-specs/shop.yaml': 'sli: [',
      'slo-specs/payments.yaml': specFor('payments', { labels: { team: 'web' } }),
    });
    await until('/', ({ body }) => body.includes('No SLOs yet'));
    const headers = { host: 'slo.example.com' };
    const [reply] = await once(httpGet(url, { headers, agent: false }), 'response');
    expect(reply.resume().statusCode).toBe(200);
  });

  test('with a token, only the probes are open', async () => {
    const files = { ...SPECS, token: 's3:cret\n' };
    const { get, stop } = await ready(prometheus, ['--token-file', 'token'], { files });
    const statusOf = async (path: string, authorization = '') =>
      (await get(path, { headers: { authorization } })).status;
    for (const path of ['/', '/slo/shop', '/gate?id=shop', '/metrics', '/api/v1/results']) {
      for (const wrong of ['', 'Bearer s3', `Basic ${btoa('s3:cret')}`])
        expect(await statusOf(path, wrong)).toBe(401);
      for (const right of ['Bearer s3:cret', `Basic ${btoa('anyone:s3:cret')}`])
        expect(await statusOf(path, right)).toBe(200);
    }
    expect(JSON.stringify(await stop())).not.toContain('s3:cret');
  });

  test("no answer holds the server's password", async () => {
    const proxy = await startProxy(prometheus);
    const { whole, until, get } = await ready(proxy.url.replace('//', '//me:hunter2@'));
    const { body } = await whole('/slo/payments');
    expect(body).toContain(`href="${proxy.url}/graph?`);
    proxy.intercept = () => ({ status: 401 });
    await until('/gate', ({ status }) => status === 503);
    const later = await Promise.all(
      ['/', '/slo/payments', '/gate', '/api/v1/results'].map((path) => get(path)),
    );
    expect(body + JSON.stringify(later)).not.toContain('hunter2');
  });

  test.each([
    [['--listen', ':9797'], {}, 'SLO_SERVE_TOKEN or --token-file, or pass --allow-anyone'],
    [['--listen', '9797'], {}, 'Write it like 127.0.0.1:9797'],
    [[], { SLO_SERVE_TOKEN: ' ' }, 'SLO_SERVE_TOKEN is empty'],
    [['--token-file', 'none'], {}, 'cannot read the file'],
    [['--public-url', 'https://me:hunter2@example.com'], {}, '--public-url: '],
    [['-'], {}, 'standard input'],
    [['missing.yaml'], {}, 'missing.yaml'],
  ])('%j with %j is a usage error', async (args, env, message) => {
    const { code, stderr } = await runCli(['serve', ...args], { files: SPECS, env });
    expect({ code, stderr }).toEqual({ code: 2, stderr: expect.stringContaining(message) });
    expect(stderr).not.toContain('hunter2');
  });

  test('a port that is taken is named', async () => {
    const run = await runCli(['serve', '--listen', new URL(prometheus).host], { files: SPECS });
    expect(run).toMatchObject({ code: 2, stderr: expect.stringContaining('the port is in use') });
  });
});
