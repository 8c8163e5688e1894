import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { HOUR, MINUTE } from '../../../src/core/model/time';
import {
  AT,
  runCli,
  type RunOptions,
  type Server,
  startPrometheus,
  tempFolder,
} from '../../support';
import { startProxy } from '../../support/proxy';
import { ago, lately, service, specFor } from './services';

const daily = { target: { success_rate: '99%', budget_period: '1d' } };
const files = {
  'slo-specs/calm.yaml': specFor('calm', daily),
  'slo-specs/burning.yaml': `# Ours\n${specFor('burning', daily)}`,
};

let server: Server;
beforeAll(async () => {
  const from = ago(27 * HOUR);
  server = await startPrometheus([
    ...service('calm', 999, 1, { from }),
    ...service('burning', 1000, lately(30 * MINUTE, 200), { from }),
  ]);
});

const check = (args: string, options: RunOptions = {}, url = server.url) =>
  runCli(['check', '--url', url, ...args.split(' ').filter(Boolean)], { files, ...options });
const read = (folder: string, file: string) => readFileSync(join(folder, file), 'utf8');

test.each<[string, RunOptions, boolean]>([
  ['a pipe', {}, false],
  ['a terminal', { tty: true }, true],
  ['a terminal under NO_COLOR', { tty: true, env: { NO_COLOR: '1' } }, false],
  ['a pipe under FORCE_COLOR', { env: { FORCE_COLOR: '1' } }, true],
])('the table in %s', async (_, options, isColoured) => {
  const { code, stdout } = await check('', options);
  expect(code).toBe(1);
  expect(stdout).toMatch(/CRITICAL.* burning .*\n.*ok.* calm /);
  expect(stdout.includes('\u001b[')).toBe(isColoured);
});

describe('several outputs', () => {
  test('come from one evaluation, and files are never coloured', async () => {
    const proxy = await startProxy(server.url);
    await check('', {}, proxy.url);
    const forOne = proxy.requests.splice(0).length;
    const { stdout, cwd } = await check(
      '-o junit=out/slo.xml -o JSON=out/slo.json -o table=out/slo.txt',
      { tty: true },
      proxy.url,
    );
    expect(proxy.requests).toHaveLength(forOne);
    expect(stdout).toContain('CRITICAL');
    expect(readdirSync(join(cwd, 'out'))).toEqual(['slo.json', 'slo.txt', 'slo.xml']);
    expect(JSON.parse(read(cwd, 'out/slo.json')).results).toHaveLength(2);
    expect(read(cwd, 'out/slo.xml')).toContain('failures="1"');
    expect(read(cwd, 'out/slo.txt')).not.toContain('\u001b');
  });

  test('are all tried when one cannot be written, and a failed gate still wins', async () => {
    const outputs = '-o json=slo-specs/calm.yaml/x -o markdown=slo.md';
    const passing = await check(`--id calm ${outputs}`);
    expect(passing).toMatchObject({
      code: 3,
      stderr: expect.stringContaining('cannot write slo-specs/calm.yaml/x'),
    });
    expect(read(passing.cwd, 'slo.md')).toContain('SLO check: passed');
    expect((await check(outputs)).code).toBe(1);
  });
});

test('--quiet prints only news, and writes files either way', async () => {
  const calm = await check('--id calm --quiet -o prometheus=slo.prom');
  expect(calm).toMatchObject({ code: 0, stdout: '', stderr: '' });
  expect(read(calm.cwd, 'slo.prom')).toContain('slo_budget_remaining_ratio{slo="calm"} 0.9\n');
  expect(await check('--quiet --fail-on never')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('CRITICAL'),
  });
});

test.each([
  ['-o jsno', 'Did you mean json?'],
  ['-o json -o junit', 'Only one format can go to standard output'],
  ['-o json=a -o junit=a', 'Only one format can go to a'],
  ['-o json=', 'Name a file'],
  ['--fail-on page', 'The choices are critical, warning, never'],
  ['--min-budget 0.5', 'could mean 50% or 0.5%'],
  ['--min-coverage 120%', 'cannot be above 100%'],
  ['--watch slo-specs', 'paths go before --watch'],
  ['--watch -o json', 'Write a file with --output json=FILE'],
])('%s is wrong usage', async (args, advice) => {
  expect(await check(args)).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining(advice),
  });
});

test('a dead server is told of once, in a whole report', async () => {
  const dead = await startProxy();
  await dead.stop();
  const many = Array.from({ length: 50 }, (_, i) => specFor(`job-${i}`, daily)).join('---\n');
  const { code, stdout, stderr } = await check(
    '--retries 0',
    { files: { 'slo-specs/many.yaml': many } },
    dead.url,
  );
  expect(code).toBe(3);
  expect((stdout + stderr).match(/refused/gi)).toHaveLength(1);
  expect(stdout).toContain('Could not tell: 50 errors');
});

describe('github', () => {
  test("annotates the spec from the repository's root, and adds to the step summary", async () => {
    const root = tempFolder({ summary: 'Earlier.\n' });
    const env = { GITHUB_WORKSPACE: root, GITHUB_STEP_SUMMARY: join(root, 'summary') };
    const { code, stdout } = await check('-o github', { cwd: join(root, 'ops'), env });
    expect(code).toBe(1);
    expect(stdout.match(/^::.*?::/gm)).toEqual([
      '::error file=ops/slo-specs/burning.yaml,line=2,title=CRITICAL%3A burning::',
    ]);
    expect(read(root, 'summary')).toMatch(/^Earlier.\n## SLO check: failed\n/);
  });

  test('annotates a mistake in a spec', async () => {
    const broken = { 'slo-specs/a.yaml': specFor('calm', { tagret: '99%' }) };
    expect(await check('-o github', { files: broken })).toMatchObject({
      code: 2,
      stdout: expect.stringMatching(/^::error file=slo-specs\/a.yaml,line=1,.*tagret/m),
    });
  });
});

test.each([
  ['-o nagios --id calm', 0, /^SLO OK: 1 ok \| /],
  ['-o nagios', 2, /^SLO CRITICAL: /],
  ['-o nagios missing.yaml', 3, /^SLO UNKNOWN: .*missing.yaml/],
  ['--fail-on page --output nagios', 3, /^SLO UNKNOWN: .*page/],
  ['--output=nagios --colour', 3, /^SLO UNKNOWN: unknown option/],
  ['-o nagios=state.txt', 1, /STATUS/],
])('for Nagios, %s exits %d', async (args, code, text) => {
  expect(await check(args)).toMatchObject({ code, stdout: expect.stringMatching(text) });
});

test('--watch follows an incident through an outage of the server', async () => {
  const proxy = await startProxy(server.url);
  const stop = new AbortController();
  let now = ago(HOUR);
  const onStdout = (soFar: string) => {
    if (soFar.includes('→')) return stop.abort();
    const isOut = soFar.includes('Cannot evaluate');
    proxy.intercept = isOut ? undefined : () => ({ status: 503, body: 'Service Unavailable' });
    now = isOut ? AT : ago(50 * MINUTE);
  };
  const options = { now: () => now, signal: stop.signal, onStdout };
  const { code, stdout, cwd } = await check(
    '--id burning --watch 1 --retries 0 -o json=slo.json',
    options,
    proxy.url,
  );
  expect(stdout.split('\n').map((line) => line.slice(21).split('.')[0])).toEqual([
    'burning: ok',
    'Passed: 1 ok',
    'Cannot evaluate; the last figures are 10m old',
    'Evaluating again',
    'burning: ok → CRITICAL',
    '',
  ]);
  expect(code).toBe(1);
  expect(existsSync(join(cwd, 'slo.json'))).toBe(true);
});
