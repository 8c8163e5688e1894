import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DAY, HOUR } from '../../../src/core/model/time';
import {
  runCli,
  type Server,
  startPrometheus,
  startProxy,
  tempFolder,
  writeFiles,
} from '../../support';
import { ago, between, service, specFor } from '../check/services';

let server: Server;
beforeAll(async () => {
  const spent = service('shop', 100, between(ago(5 * DAY), ago(5 * DAY - HOUR), 300));
  const copy = (metric: string, series = spent) => series.map((one) => ({ ...one, metric }));
  const flawless = service('shop', 100, 0);
  server = await startPrometheus([
    ...spent,
    ...copy('same_total'),
    ...copy('rosy_total', flawless),
  ]);
});
afterAll(() => server.stop());

const statuses = (http_status: object) => ({ success_definition: { http_status } });
const latency = (threshold: string) => ({
  source: { metric: 'took_seconds' },
  success_definition: { latency: { threshold } },
});
const slices = (good_when: string) => ({
  source: undefined,
  success_definition: { time_slices: { query: 'queue', every: '5m', good_when } },
});
const target = (success_rate: string) => ({ target: { success_rate, budget_period: '7d' } });
const rules = (...burn_rate_alerts: object[]) => ({ alerting: { burn_rate_alerts } });
const rule = { window: '1h', burn_rate_threshold: 14, severity: 'critical' };
const window = (to: string) => ({ maintenance: [{ from: '2026-05-15', to }] });
const metric = (name: string) => ({ source: { metric: `${name}{job="shop"}` } });

function run(before: object, after: object, ...args: string[]) {
  const files = { 'a.yaml': specFor('shop', before), 'b.yaml': specFor('shop', after) };
  return runCli(['diff', 'a.yaml', 'b.yaml', '--url', server.url, ...args], { files });
}

async function diff(before: object, after: object, ...args: string[]) {
  const { code, stdout, stderr } = await run(before, after, '-o', 'json', ...args);
  expect(stderr).toBe('');
  return { code, ...JSON.parse(stdout).results[0] };
}

test.each([
  [target('99%'), target('98%'), 'stricter'],
  [{}, statuses({ error: ['5xx'], excluded: [503] }), 'stricter'],
  [statuses({ error: ['5xx', 429] }), {}, 'stricter'],
  [statuses({ success: ['2xx'] }), statuses({ success: ['2xx', 404] }), 'stricter'],
  [{}, { scope: { endpoints: ['/api/**'] } }, 'unknown'],
  [{ scope: { endpoints: ['/a', '/b'] } }, { scope: { endpoints: ['/a'] } }, 'unknown'],
  [{}, { scope: { excludes: ['bot'] } }, 'unknown'],
  [latency('300ms'), latency('1s'), 'stricter'],
  [slices('< 100'), slices('< 200'), 'stricter'],
  [rules(rule), rules(), 'stricter'],
  [rules(rule), rules({ ...rule, burn_rate_threshold: 20 }), 'stricter'],
  [rules(rule), rules({ ...rule, severity: 'warning' }), 'stricter'],
  [rules(rule), rules({ ...rule, window: '6h' }), 'stricter'],
  [{}, { alerting: { minimum_request_count: 100 } }, 'stricter'],
  [{}, window('2026-05-16'), 'stricter'],
  [window('2026-05-16'), window('2026-05-17'), 'stricter'],
  [{}, { business_hours: { days: 'Mon-Fri', from: '09:00', to: '17:00' } }, 'stricter'],
  [{ group_by: 'zone' }, {}, 'stricter'],
  [{ policy: { min_budget: '20%' } }, {}, 'stricter'],
  [{ policy: { warn_budget: '20%' } }, {}, 'stricter'],
  [{}, { policy: { fail_on: 'never' } }, 'stricter'],
])('%j to %j is looser, and back is %s', async (before, after, back) => {
  const flags = ['--offline', '--fail-on-loosening'];
  expect(await diff(before, after, ...flags)).toMatchObject({
    code: 1,
    change: 'changed',
    loosened: true,
    evidence: 'spec',
  });
  const reverse = await diff(after, before, ...flags);
  expect([reverse.differences[0].effect, reverse.code]).toEqual([back, +(back === 'unknown')]);
});

test.each([
  [{}, { description: 'The shop' }],
  [{}, statuses({ error: ['5xx'], excluded: [404] })],
  [statuses({ error: [429, 408] }), statuses({ error: [408, 429] })],
])('%j to %j is no loosening', async (before, after) => {
  expect(await diff(before, after, '--offline')).toMatchObject({ loosened: false });
});

test('a composite is loosened with its member', async () => {
  const weighted = [
    { slo: 'shop', weight: 1 },
    { slo: 'other', weight: 1 },
  ];
  const whole = specFor('whole', { source: undefined, success_definition: { weighted } });
  const withShop = (keys: object) => [specFor('shop', keys), specFor('other'), whole].join('---\n');
  const files = { 'a.yaml': withShop({}), 'b.yaml': withShop(window('2026-05-16')) };
  const { stdout } = await runCli(['diff', 'a.yaml', 'b.yaml', '--offline'], { files });
  expect(stdout).toMatch(/whole: changed, loosened\n +looser +shop: maintenance added/);
});

test('excluding the failures is told in words and figures, and exits 0 unless asked', async () => {
  const after = statuses({ error: ['5xx'], excluded: [503] });
  expect(await diff({}, after)).toMatchObject({
    code: 0,
    before: { status: 'exhausted', bad: 18_000 },
    after: { status: 'ok', budget: { remaining: 1 } },
  });
  for (const format of ['table', 'markdown', 'github']) {
    const { stdout } = await run({}, after, '-o', format);
    expect(stdout).toMatch(/status_code is 503[^]*EXHAUSTED → ok[^]*shut → open/);
    expect(stdout).toContain('1 SLO loosened');
  }
});

test.each([
  ['same_total', false, 'figures'],
  ['rosy_total', true, 'figures'],
  ['absent_total', true, 'none'],
])('another metric, %s, is judged by its figures', async (name, loosened, evidence) => {
  expect(await diff({}, metric(name))).toMatchObject({ loosened, evidence });
});

test('the same counts have the same SLI under two targets', async () => {
  for (const format of ['table', 'markdown']) {
    const { stdout } = await run(target('99.99%'), target('99.9%'), '-o', format);
    expect(stdout).toMatch(/EXHAUSTED[ |]+\d\d\.\d{3}%[ |]+18,000/);
  }
});

test('a gain that is too small to be a loosening is not denied', async () => {
  const weighing = (weight: number) => {
    const weighted = [
      { slo: 'shop', weight },
      { slo: 'other', weight: 1 },
    ];
    const whole = specFor('whole', { source: undefined, success_definition: { weighted } });
    return [specFor('shop'), specFor('other', metric('rosy_total')), whole].join('---\n');
  };
  const files = { 'a.yaml': weighing(1.005), 'b.yaml': weighing(1) };
  const { stdout } = await runCli(['diff', 'a.yaml', 'b.yaml', '--url', server.url], { files });
  expect(stdout.replace(/\s+/g, ' ')).toMatch(
    /% → -?[\d.]+% .* it flatters the service by under 1% of the budget, if at all/,
  );
});

test('an invalid base only warns, but not an invalid head or a base that is not there', async () => {
  expect(await run({ taget: 1 }, {}, '--offline')).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('before the change, a.yaml:1: unknown key "taget"'),
  });
  expect((await run({}, { taget: 1 }, '--offline')).code).toBe(2);
  const files = { 'b.yaml': specFor('shop') };
  expect((await runCli(['diff', 'a.yaml', 'b.yaml', '--offline'], { files })).code).toBe(2);
});

test('a server that is gone leaves the words, and is named once', async () => {
  const gone = await startProxy(server.url);
  await gone.stop();
  const { code, stdout } = await run({}, target('98%'), '--url', gone.url, '--retries', '0');
  expect([code, stdout.match(/No figures/g)?.length]).toEqual([0, 1]);
  expect(stdout).toMatch(/looser +target: 99% → 98%/);
});

describe('--base', () => {
  function repository() {
    const root = tempFolder({
      'ops/slo-specs/all.yaml': ['shop', 'old', 'same'].map((id) => specFor(id)).join('---\n'),
      'slo.config.yaml': 'policies: [{ id: shop, min_budget: 20% }]',
    });
    const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.com'];
    const git = (...args: string[]) => execFileSync('git', [...identity, ...args], { cwd: root });
    git('init', '--quiet');
    git('add', '.');
    git('commit', '--quiet', '--no-gpg-sign', '--message', 'Add specs');
    const runIn = (...args: string[]) =>
      runCli(['diff', '--offline', ...args], { cwd: join(root, 'ops') });
    return { root, git, runIn };
  }

  test('reads the specs and the config of that commit, and touches nothing', async () => {
    const { root, git, runIn } = repository();
    expect((await runIn('--base', 'HEAD')).stdout).toBe('No change to 3 SLOs.\n');
    writeFiles(root, {
      'ops/slo-specs/all.yaml': ['shop', 'new', 'same'].map((id) => specFor(id)).join('---\n'),
      'slo.config.yaml': 'waivers: [{ id: shop, until: 2027-01-01, reason: Later }]',
    });
    const status = String(git('status', '--porcelain'));
    const { results } = JSON.parse((await runIn('--base', 'HEAD', '-o', 'json')).stdout);
    expect(results).toMatchObject([
      { id: 'shop', loosened: true, differences: [{ aspect: 'min_budget' }, { aspect: 'waiver' }] },
      { id: 'new', change: 'added', loosened: false },
      { id: 'old', change: 'removed', loosened: true },
    ]);
    expect(String(git('status', '--porcelain'))).toBe(status);
  });

  test.each([
    [['--base', 'nowhere'], 'git has no such commit'],
    [['slo-specs'], 'name two paths'],
  ])('%j is refused', async (args, advice) => {
    const { code, stderr } = await repository().runIn(...args);
    expect([code, stderr]).toEqual([2, expect.stringContaining(advice)]);
  });
});

test.each([
  ['validate', { taget: 1 }, /::error file=a.yaml,line=1/, /invalid[^]*error in a.yaml:1/],
  ['backtest', {}, /::warning file=a.yaml,line=1/, /### shop[^]*\| critical \|/],
])('%s annotates the spec and writes a summary', async (command, keys, annotation, markdown) => {
  const { stdout, cwd } = await runCli([command, 'a.yaml', '--url', server.url, '-o', 'github'], {
    files: { 'a.yaml': specFor('shop', keys) },
    env: { GITHUB_STEP_SUMMARY: 'summary.md' },
  });
  expect(stdout).toMatch(annotation);
  expect(readFileSync(join(cwd, 'summary.md'), 'utf8')).toMatch(markdown);
});

test('a higher latency threshold names an observation that it forgives', async () => {
  const { stdout } = await run(latency('300ms'), latency('1s'), '--offline');
  expect(stdout).toMatch(/such as an observation of 1 in took_seconds now/);
});
