import { getEventListeners } from 'node:events';
import { join } from 'node:path';
import { createApp, UsageError } from '../../src';
import { DAY, HOUR, MINUTE } from '../../src/core/model/time';
import {
  AT,
  counter,
  eventually,
  type Files,
  type Interceptor,
  ROOT,
  startProcess,
  startPrometheus,
  startProxy,
  tempFolder,
  writeFiles,
} from '../support';

const specOf = (target = '99%', metric = 'http_requests_total') => `
sli:
  name: Checkout
  source: { metric: ${metric} }
  success_definition: { http_status: { error: [5xx] } }
  target: { success_rate: ${target}, budget_period: 1d }
`;

let url: string;
beforeAll(async () => {
  const schedule = { from: AT - 2 * DAY, to: AT, interval: 5 * MINUTE };
  ({ url } = await startPrometheus([
    counter('http_requests_total', { status_code: '200' }, { ...schedule, events: 995 }),
    counter('http_requests_total', { status_code: '503' }, { ...schedule, events: 5 }),
  ]));
});

/** An app whose datasource is a proxy in front of the server. */
async function open(datasource: object = {}, { files = {} as Files, server = {} } = {}) {
  const proxy = await startProxy(url);
  const config = { datasources: { main: { url: proxy.url, retries: 0, ...datasource } } };
  const cwd = tempFolder({
    'slo.config.yaml': JSON.stringify(config),
    'slo-specs/checkout.yaml': specOf(),
    ...files,
  });
  const clock = { now: AT };
  const app = createApp({ cwd, env: {}, ledger: false, server, now: () => clock.now });
  const { slos } = await app.loadProject();
  const statusWith = async (intercept?: Interceptor) => {
    proxy.intercept = intercept;
    return (await app.check(slos)).results[0].status;
  };
  return { app, slos, proxy, cwd, clock, statusWith };
}

describe('an app that is kept', () => {
  test('judges each time at the time on its clock', async () => {
    const { app, slos, clock, statusWith } = await open();
    expect(await statusWith()).toBe('ok');
    clock.now += HOUR;
    expect(await app.check(slos)).toMatchObject({
      evaluatedAt: '2026-05-20T13:00:00Z',
      gate: { outcome: 'unknown' },
      results: [{ status: 'no_data' }],
    });
  });

  test.each<[string, Interceptor]>([
    ['dropped every connection', () => 'drop'],
    ['refused its credentials', () => ({ status: 401 })],
  ])('recovers from a server that %s', async (_fault, intercept) => {
    const { statusWith } = await open();
    expect([await statusWith(intercept), await statusWith()]).toEqual(['error', 'ok']);
  });

  test('gives each evaluation a deadline of its own', async () => {
    const { app, slos, proxy } = await open({}, { server: { deadline: 2 } });
    proxy.intercept = () => 'hang';
    for (let round = 0; round < 2; round++) {
      const { results } = await app.check(slos);
      expect(results[0].notes[0].code).toBe('deadline');
      await eventually(() => proxy.requests.splice(0).length > 0);
    }
  });

  test('cancels one evaluation and lets another finish', async () => {
    const { app, slos, proxy } = await open({ concurrency: 64 });
    proxy.intercept = () => 'hang';
    const stop = new AbortController();
    const cancelled = app.check(slos, { signal: stop.signal }).catch((reason) => reason);
    await eventually(() => proxy.requests.length > 0);
    proxy.intercept = undefined;
    const other = app.check(slos);
    stop.abort('enough');
    expect(await cancelled).toBe('enough');
    expect((await other).gate.outcome).toBe('passed');
  });

  test("leaves no listener on its caller's signal", async () => {
    const { app, slos } = await open();
    const { signal } = new AbortController();
    await app.check(slos, { signal });
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });

  test('asks again what the server has, for a metric that it did not find', async () => {
    const files = { 'slo-specs/checkout.yaml': specOf('99%', 'http_request_total') };
    const { app, slos, proxy } = await open({}, { files });
    const reasonWith = async (intercept?: Interceptor) => {
      proxy.intercept = intercept;
      return (await app.check(slos)).results[0].reason;
    };
    const noNames = { body: { status: 'success', data: [] } };
    const hideNames: Interceptor = ({ path }) => (path.includes('/label/') ? noNames : undefined);
    expect(await reasonWith(hideNames)).not.toContain('http_requests_total');
    expect(await reasonWith()).toContain('http_requests_total');
  });

  test('keeps an OAuth2 token between evaluations', async () => {
    const body = { access_token: 'abc', token_type: 'Bearer', expires_in: 3600 };
    const issuer = await startProxy(undefined, () => ({ body }));
    const { statusWith } = await open({ oauth2: { client_id: 'slo', token_url: issuer.url } });
    expect([await statusWith(), await statusWith()]).toEqual(['ok', 'ok']);
    expect(issuer.requests).toHaveLength(1);
  });

  test('follows a token file that is rotated', async () => {
    const files = { token: 'old' };
    const { statusWith, proxy, cwd } = await open({ bearer_token_file: 'token' }, { files });
    await statusWith();
    writeFiles(cwd, { token: 'new' });
    await statusWith();
    const tokens = proxy.requests.map(({ headers }) => headers.authorization);
    expect([tokens[0], tokens.at(-1)]).toEqual(['Bearer old', 'Bearer new']);
  });

  test('reloads the specs and the config, but only when both are valid', async () => {
    const { app, slos, proxy, cwd } = await open();
    const moved = await startProxy(url);
    writeFiles(cwd, {
      'slo.config.yaml': JSON.stringify({ datasources: { main: { url: moved.url } } }),
      'slo-specs/checkout.yaml': specOf('100%'),
    });
    await expect(app.loadProject()).rejects.toThrow(UsageError);
    await app.check(slos);
    expect([proxy.requests.length > 0, moved.requests.length]).toEqual([true, 0]);

    writeFiles(cwd, { 'slo-specs/checkout.yaml': specOf('99.9%') });
    const { results } = await app.check((await app.loadProject()).slos);
    expect(results[0]).toMatchObject({ target: 0.999, budget: { remaining: -4 } });
    expect(moved.requests.length).toBeGreaterThan(0);
  });

  test('holds on to nothing of an evaluation or of reloaded specs', async () => {
    const { cwd } = await open({ url });
    const script = `
      const app = require(${JSON.stringify(join(ROOT, 'dist'))}).createApp({ ledger: 'ledger' });
      const { signal } = new AbortController();
      (async () => {
        const refs = [];
        for (let round = 0; round < 10; round++) await (async () => {
          const { slos } = await app.loadProject();
          const onProgress = () => {};
          const report = await app.check(slos, { at: ${AT} - round * 60, signal, onProgress });
          refs.push(...[slos[0], slos[0].indicator, report.results[0], onProgress].map((it) => new WeakRef(it)));
        })();
        await new Promise((resolve) => setTimeout(resolve));
        gc();
        console.log(refs.slice(4, -4).filter((ref) => ref.deref()).length, typeof app);
      })();`;
    const run = await startProcess(process.execPath, ['--expose-gc', '-e', script], { cwd }).ended;
    expect(run).toMatchObject({ code: 0, stdout: '0 object\n' });
  });
});
