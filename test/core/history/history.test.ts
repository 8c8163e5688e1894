import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import {
  apiError,
  AT,
  counter,
  gauge,
  last,
  type Proxy,
  runCli,
  type Server,
  startPrometheus,
  startProxy,
  type SyntheticSeries,
  tempFolder,
  truth,
  withFields,
} from '../../support';

const schedule = { interval: 5 * MINUTE, from: AT - 46 * DAY };
const series = (status: string, events: (time: number) => number, instance = 'a') =>
  counter('requests_total', { job: 'shop', instance, status }, { ...schedule, events });
const good = series('200', (time) => 5000 + 3000 * Math.sin((2 * Math.PI * time) / DAY));
const bad = series('500', (time) => (time > AT - 22 * DAY && time < AT - 21 * DAY ? 50 : 1));
const other = series('200', () => 700, 'b');
const depth = gauge(
  'depth',
  {},
  { ...schedule, value: (time) => Number(time > AT - 22 * DAY && time < AT - 22 * DAY + HOUR) },
);
const history = [good, bad, other, depth];

const without = (all: SyntheticSeries[], start: number, end: number) =>
  all.map((one) => ({ ...one, gaps: [[start, end] as const] }));
const HOLE = [AT - 9 * DAY, AT - 9 * DAY + 5 * HOUR] as const;

const spec = ({ target = '99.9%', selector = 'job="shop"', more = '' } = {}) => `
sli:
  name: shop
  source: { metric: 'requests_total{${selector}}', labels: { http_status: status } }
  success_definition: { http_status: { error: [5xx] } }
  target: { success_rate: ${target} }
  ${more}`;

let servers: Record<
  'whole' | 'recent' | 'holed' | 'halved' | 'empty' | 'behind' | 'cutOff' | 'patchy' | 'lossy',
  Server
>;
beforeAll(async () => {
  const [whole, recent, holed, halved, empty, behind, cutOff, patchy, lossy] = await Promise.all(
    [
      history,
      without(history, 0, AT - 15 * DAY + 20 * MINUTE),
      without(history, ...HOLE),
      [good, bad],
      [],
      [good, bad, { ...other, to: AT - 12 * HOUR }],
      history.map((one) => ({ ...one, to: AT - 12 * HOUR + 20 * MINUTE })),
      [good, bad, ...without([other], ...HOLE)],
      without(history, AT - DAY - 700, AT - 4 * HOUR - 700),
    ].map((one) => startPrometheus(one)),
  );
  servers = { whole, recent, holed, halved, empty, behind, cutOff, patchy, lossy };
});

/** One URL and one ledger, with any server behind them. */
async function site() {
  const ledger = join(tempFolder(), 'ledger');
  const proxy: Proxy = await startProxy();
  const serve = (name: keyof typeof servers) => {
    proxy.upstream = servers[name].url;
  };
  const run = (args: string[], text = spec(), now = AT) =>
    runCli(args, {
      files: { 'slo-specs/shop.yaml': text },
      now,
      env: { SLO_URL: proxy.url, SLO_LEDGER_DIR: ledger },
    });
  const check = async (now = AT, args: string[] = [], text = spec()) =>
    JSON.parse((await run(['check', '-o', 'json', ...args], text, now)).stdout).results[0];
  const entries = async () => JSON.parse((await run(['ledger', '-o', 'json'])).stdout).entries;
  serve('whole');
  return { proxy, serve, run, check, entries, ledger };
}

const truthAt = (at: number) => ({
  total: truth([good, bad, other], last(30 * DAY, at)),
  bad: truth(bad, last(30 * DAY, at)),
});

test('a later run asks only for what is new, and gives the figures of a run without the ledger', async () => {
  const { proxy, check } = await site();
  const at = AT - 7 * MINUTE - 3;
  expect((await check(at - HOUR)).fromLedger).toBe(0);
  proxy.requests.length = 0;
  const warm = await check(at);

  expect(warm).toMatchObject(truthAt(at));
  expect(warm.fromLedger).toBeGreaterThan(0.95);
  for (const { params } of proxy.requests.filter(({ path }) => path.includes('query')))
    expect(Number(params.end ?? 0) - Number(params.start ?? 0)).toBeLessThan(2 * DAY);
  expect({ ...warm, fromLedger: 0 }).toEqual(await check(at, ['--no-ledger']));
});

test('the 30-day budget outlives a retention of 15 days', async () => {
  const { serve, check } = await site();
  await check(AT - 14 * DAY);
  serve('recent');

  expect(await check()).toMatchObject({ ...truthAt(AT), period: { coverage: 1 }, notes: [] });
  expect((await check(AT, ['--no-ledger'])).period.coverage).toBeCloseTo(0.5, 2);

  const offTheHour = await check(AT + 20 * MINUTE);
  expect(offTheHour.total / truthAt(AT + 20 * MINUTE).total).toBeCloseTo(1, 4);
  expect(offTheHour.notes).toMatchObject([{ code: 'prorated' }]);
});

test.each([
  [
    'time slices',
    "success_definition: { time_slices: { query: max(depth), every: 5m, good_when: '< 1' } }",
  ],
  [
    "a user's PromQL",
    `source:\n    total: max(increase(requests_total{instance="a",status="200"}[{{window}}]))\n    bad: max(increase(requests_total{status="500"}[{{window}}]))`,
  ],
])('so does a budget of %s', async (_, keys) => {
  const text = `sli:\n  name: shop\n  target: { success_rate: 99% }\n  ${keys}\n`;
  const { serve, check } = await site();
  const whole = await check(AT, ['--no-ledger'], text);
  await check(AT - 14 * DAY, [], text);
  serve('recent');
  const kept = await check(AT, [], text);

  expect(kept.total / whole.total).toBeCloseTo(1, 2);
  expect(kept.bad / whole.bad).toBeCloseTo(1, 2);
  expect(kept.fromLedger).toBeGreaterThan(0.49);
});

test('a new target or alert keeps the history, and a new selector does not', async () => {
  const { check } = await site();
  await check();
  const alerting =
    'alerting: { burn_rate_alerts: [{ window: 2h, burn_rate_threshold: 9, severity: warning }] }';
  expect((await check(AT, [], spec({ target: '99%', more: alerting }))).fromLedger).toBeGreaterThan(
    0.95,
  );
  expect((await check(AT, [], spec({ selector: 'job="shop",instance="a"' }))).fromLedger).toBe(0);
  expect((await check(AT, ['--tenant', 'other'])).fromLedger).toBe(0);
});

test('the wording of a key is fixed, because stored history is found by it', async () => {
  const { check, entries } = await site();
  await check(AT, ['--replica-label', 'r'], spec({ more: 'group_by: [job, instance]' }));
  expect(await entries()).toMatchObject([
    {
      counts:
        'total requests_total{job="shop",status!=""}; bad requests_total{job="shop",status!="",status=~"5.."}; by ["instance","job"]; replicas ["r"]',
      usedBy: ['shop'],
    },
  ]);
});

test('the last three hours are not stored, because samples may still arrive', async () => {
  const { check, entries } = await site();
  await check();
  expect(await entries()).toMatchObject([{ to: '2026-05-20T09:00:00Z', hours: 717 }]);
});

test('a gap that is filled later is counted once', async () => {
  const { serve, check } = await site();
  serve('holed');
  expect((await check()).period.coverage).toBeLessThan(1);
  serve('whole');
  for (let run = 0; run < 2; run++)
    expect(await check()).toMatchObject({ ...truthAt(AT), period: { coverage: 1 } });
});

test.each([
  ["one target's remote write catches up", 'behind'],
  ['all samples had stopped inside an hour, and catch up', 'cutOff'],
  ["a store with one target's whole history returns", 'halved'],
  ['five hours of one target are backfilled, days ago', 'patchy'],
] as const)('the ledger corrects itself when %s', async (_, before) => {
  const { serve, check } = await site();
  serve(before);
  await check(AT - 6 * HOUR);
  serve('whole');
  for (let run = 0; run < 2; run++)
    expect(await check()).toMatchObject({ ...truthAt(AT), notes: [] });
  expect((await check()).fromLedger).toBeGreaterThan(0.98);
});

test('a stretch that the server loses, and the ledger partly holds, counts once', async () => {
  const { serve, check } = await site();
  await check(AT - 6 * HOUR);
  serve('lossy');
  for (const at of [AT, AT, AT + HOUR]) expect(await check(at)).toMatchObject(truthAt(at));
});

test('a store that is missing now is pointed out', async () => {
  const { serve, check } = await site();
  await check(AT - HOUR);
  serve('halved');
  expect((await check()).notes).toMatchObject([{ code: 'lost_data' }]);
});

test('hours without data are stored too, and are not counted again', async () => {
  const { proxy, serve, check } = await site();
  serve('recent');
  await check();
  proxy.requests.length = 0;
  await check();
  const starts = proxy.requests.flatMap(({ params }) => (params.step ? Number(params.start) : []));
  expect(Math.min(...starts)).toBeGreaterThan(AT - DAY);
});

test('a run that fails keeps the hours that it had counted', async () => {
  const { proxy, check, entries } = await site();
  proxy.intercept = (request) =>
    request.params.step && Number(request.params.start) < AT - 20 * DAY
      ? sleep(3000, apiError(400, 'no', 'bad_data'))
      : undefined;
  expect((await check()).status).toBe('error');
  expect((await entries())[0].hours).toBeGreaterThan(300);
  proxy.intercept = undefined;
  expect(await check()).toMatchObject(truthAt(AT));
});

test('a partial answer is never stored', async () => {
  const { proxy, check, entries } = await site();
  proxy.intercept = withFields({ isPartial: true });
  expect((await check(AT, ['--allow-partial'])).notes).toMatchObject([
    { code: 'partial_response' },
  ]);
  expect(await entries()).toEqual([]);
});

test.each(['empty', 'halved', 'recent', 'holed'] as const)(
  'a server that has lost data (%s) overwrites nothing, even in a refresh',
  async (name) => {
    const { serve, run, check } = await site();
    await check();
    serve(name);
    await check();
    await run(['ledger', 'refresh']);
    serve('whole');
    expect(await check()).toMatchObject(truthAt(AT));
  },
);

test('a server that has lost everything is no pass, though the budget is known', async () => {
  const { serve, check } = await site();
  await check();
  serve('empty');
  const { status, bad } = await check();
  expect([status, bad]).toEqual(['no_data', truthAt(AT).bad - 36]);
});

test('a refresh takes in a backfill', async () => {
  const { serve, run, check } = await site();
  serve('halved');
  await check();
  serve('whole');
  expect(await run(['ledger', 'refresh'])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('1 of 1 SLO'),
  });
  expect(await check()).toMatchObject(truthAt(AT));
});

test('a ledger that cannot be used gives a warning and the right answer', async () => {
  const { run } = await site();
  const { code, stdout, stderr } = await run([
    'check',
    '-o',
    'json',
    '--ledger',
    'slo-specs/shop.yaml',
  ]);
  expect(code).toBe(0);
  expect(JSON.parse(stdout).results[0]).toMatchObject(truthAt(AT));
  expect(stderr).toMatch(/^warning: cannot read the ledger in .*not a directory/);
});

test('slo ledger lists and prunes', async () => {
  const { run, check, entries } = await site();
  expect((await run(['ledger'])).stdout).toContain('Nothing is stored');
  await check();
  expect((await run(['ledger'])).stdout).toMatch(
    /shop: 717 hours, 2026-04-20 12:00 to 2026-05-20 09:00 UTC\n +total/,
  );

  expect(await run(['ledger', 'prune'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('--older-than'),
  });
  expect((await run(['ledger', 'prune', '--older-than', '20d', '--dry-run'])).stdout).toBe(
    'Would remove 240 hours from 1 entry.\n',
  );
  await run(['ledger', 'prune', '--all', '--id', 'other']);
  await run(['ledger', 'prune', '--unused', '1d'], '', Date.now() / 1000);
  expect(await entries()).toMatchObject([{ hours: 717 }]);
  await run(['ledger', 'prune', '--older-than', '20d']);
  expect(await entries()).toMatchObject([{ hours: 477 }]);
  await run(['ledger', 'prune', '--unused', '1d'], '', Date.now() / 1000 + 2 * DAY);
  expect(await entries()).toEqual([]);
});
