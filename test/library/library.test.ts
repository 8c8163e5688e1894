import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  createApp,
  evaluate,
  gate,
  loadSpecs,
  parseSpecs,
  renderCheck,
  renderReport,
  UsageError,
} from '../../src';
import { DAY, MINUTE } from '../../src/core/model/time';
import { AT, counter, runCli, startPrometheus, startProxy, tempFolder } from '../support';

const SPEC = `
sli:
  name: Checkout
  success_definition: { http_status: { error: [5xx] } }
  target: { success_rate: 99%, budget_period: 7d }
`;

let url: string;
beforeAll(async () => {
  const schedule = { from: AT - 8 * DAY, interval: 5 * MINUTE };
  ({ url } = await startPrometheus([
    counter('http_requests_total', { status_code: '200' }, { ...schedule, events: 995 }),
    counter('http_requests_total', { status_code: '503' }, { ...schedule, events: 5 }),
  ]));
});

test('gives the results that slo check prints', async () => {
  const cwd = tempFolder({ 'slo-specs/checkout.yaml': SPEC });
  const { slos, diagnostics } = await loadSpecs([], { cwd });
  const { results } = await evaluate(slos, { url, at: new Date(AT * 1000) });

  expect(diagnostics).toEqual([]);
  expect(results).toMatchObject([{ id: 'checkout', status: 'ok', budget: { remaining: 0.5 } }]);
  expect([gate(results), gate(results, { minBudget: 0.6 })]).toEqual([0, 1]);
  const { stdout } = await runCli(['check', '--url', url, '--output', 'json'], { cwd });
  expect(JSON.parse(stdout).results).toMatchObject(results);
});

test('keeps a ledger only where it is told to', async () => {
  const { slos } = parseSpecs(SPEC);
  const shareStored = async (ledger?: string) => {
    await evaluate(slos, { url, at: AT, ledger });
    return (await evaluate(slos, { url, at: AT, ledger })).results[0].fromLedger;
  };
  expect(await shareStored()).toBe(0);
  expect(await shareStored(tempFolder())).toBeGreaterThan(0.9);
});

test('returns problems as data', () => {
  const { diagnostics } = parseSpecs(SPEC.replace('99%', '100%'), 'inline.yaml');
  expect(diagnostics).toMatchObject([
    { level: 'error', location: { file: 'inline.yaml', line: 5 } },
  ]);
});

test('refuses milliseconds for seconds', async () => {
  await expect(evaluate([], { url, at: AT * 1000 })).rejects.toThrow('Unix seconds');
});

test('evaluate sends every SLO to the one server, with the headers and tenant given', async () => {
  const proxy = await startProxy(url);
  const { slos } = parseSpecs(`${SPEC}  datasource: elsewhere\n`);
  const options = {
    url: proxy.url,
    at: AT,
    tenant: 'shop',
    headers: { 'X-Key': 'k' },
    timeout: 60,
  };
  const report = await evaluate(slos, options);
  expect(Object.keys(report)).toEqual(['schemaVersion', 'evaluatedAt', 'results']);
  expect(report.results).toMatchObject([{ status: 'ok' }]);
  expect(proxy.requests[0].headers).toMatchObject({ 'x-scope-orgid': 'shop', 'x-key': 'k' });
});

describe('createApp', () => {
  async function open(config: object = {}) {
    const cwd = tempFolder({
      'slo-specs/checkout.yaml': SPEC,
      'slo.config.yaml': JSON.stringify({ datasources: { main: { url } }, ...config }),
    });
    const app = createApp({ cwd, env: { HOME: cwd }, now: () => AT });
    return { app, cwd, ...(await app.loadProject()) };
  }
  type Opened = Awaited<ReturnType<typeof open>>;

  test.each<[string, (opened: Opened) => Promise<unknown>]>([
    ['check --min-budget 60%', ({ app, slos }) => app.check(slos, { minBudget: 0.6 })],
    ['report --period 2d', ({ app, slos }) => app.report(slos, { period: '2d' })],
    ['inspect checkout --since 12h', ({ app, slos }) => app.inspect(slos[0], { since: '12h' })],
    [
      'backtest --since 1d',
      ({ app, slos }) => app.backtest(slos, { since: new Date((AT - DAY) * 1000) }),
    ],
    ['explain --window 5m', ({ app, slos }) => app.explain(slos, { window: 300 })],
    ['validate --schema config', ({ app }) => app.jsonSchema('config')],
  ])('gives the JSON of slo %s, by the config file', async (line, ask) => {
    const opened = await open();
    const { stdout } = await runCli([...line.split(' '), '-o', 'json'], { cwd: opened.cwd });
    expect(JSON.parse(JSON.stringify(await ask(opened)))).toEqual(JSON.parse(stdout));
  });

  test('writes the rules and the documents that the commands do', async () => {
    const { app, slos, cwd } = await open();
    const printed = async (...args: string[]) => (await runCli(args, { cwd })).stdout;
    expect((await app.rules(slos)).forPrometheus()).toBe(await printed('rules'));
    expect(await renderCheck(await app.check(slos), 'junit')).toBe(
      await printed('check', '-o', 'junit'),
    );
    expect(await renderReport(await app.report(slos), 'csv')).toBe(
      await printed('report', '-o', 'csv'),
    );
  });

  test('validates, also against the server, and throws only from loadProject', async () => {
    const { app } = await open();
    expect(await app.validate({ live: true })).toMatchObject({ valid: true, live: true });
    const broken = {
      paths: ['-'],
      readInput: async () => Buffer.from(SPEC.replace('99%', '100%')),
    };
    expect(await app.validate(broken)).toMatchObject({
      valid: false,
      diagnostics: [{ level: 'error' }],
    });
    await expect(app.loadProject(broken)).rejects.toThrow(UsageError);
  });

  test('drafts specs, and never overwrites one', async () => {
    const { app, cwd } = await open();
    const [draft] = (await app.draftSpecs({ folder: 'new' })).drafts;
    expect([await app.writeDraft(draft), await app.writeDraft(draft)]).toEqual([true, false]);
    expect(readFileSync(join(cwd, 'new', draft.name), 'utf8')).toContain('http_requests_total');
  });

  test('notifies, and gives each outcome as data', async () => {
    const hook = await startProxy(undefined, ({ path }) => ({
      status: path === '/good' ? 200 : 404,
    }));
    const receiver = (path: string) => ({ type: 'webhook', url: hook.url + path, send: 'always' });
    const { app, slos } = await open({
      receivers: { good: receiver('/good'), gone: receiver('/gone') },
    });
    const notifier = await app.openNotifier({ receivers: ['good', 'gone'] });
    expect(await notifier.check(await app.check(slos))).toEqual([
      { receiver: 'good', summary: '1 objective ok' },
      { receiver: 'gone', error: expect.stringContaining('HTTP 404') },
    ]);
  });

  test('keeps up the ledger', async () => {
    const { app, slos } = await open();
    expect(await app.refreshLedger(slos)).toMatchObject({ slos: 1, failures: [] });
    const { entries } = await app.listLedger({ ids: ['check*'] });
    expect(entries).toMatchObject([{ usedBy: ['checkout'] }]);
    expect(await app.pruneLedger({ all: true })).toEqual({ hours: entries[0].hours, entries: 1 });
    expect((await app.listLedger()).entries).toEqual([]);
  });
});
