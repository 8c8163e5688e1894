import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DAY } from '../../src/core/model/time';
import { freePort } from '../../src/features/demo/server';
import {
  AT,
  counter,
  type Reply,
  runCli,
  startPrometheus,
  startProxy,
  tempFolder,
} from '../support';

const schedule = { from: AT - 3 * DAY, interval: 300, events: 100 };
let url: string;
beforeAll(async () => {
  url = (await startPrometheus([counter('hits_total', { code: '200' }, schedule)])).url;
});

const spec = (name: string, keys = {}) =>
  JSON.stringify({
    sli: {
      name,
      source: { metric: 'hits_total', labels: { http_status: 'code' } },
      success_definition: { http_status: { success: [200] } },
      target: { success_rate: '99%', budget_period: '2d' },
      ...keys,
    },
  });
const files = { 'slo-specs/a.yaml': spec('a') };

describe('a dead server fails 500 SLOs with one message', () => {
  const many = Array.from({ length: 500 }, (_, i) =>
    spec(`slo ${i}`, { source: { metric: `metric_${i}_total` } }),
  );
  const options = { files: { 'slo-specs/many.yaml': many.join('\n---\n') } };

  test('when it refuses connections', async () => {
    const closed = `http://127.0.0.1:${await freePort()}`;
    const { code, stdout, stderr } = await runCli(['check', '--url', closed], options);
    expect(code).toBe(3);
    expect((stdout + stderr).replace(/\s+/g, ' ').match(/connection refused/g)).toHaveLength(1);
  });

  test.each<Reply | 'hang'>([{ status: 503 }, 'hang'])(
    'and a handful of requests, when it answers %j',
    async (outcome) => {
      const proxy = await startProxy(url, () => outcome);
      const args = [
        'check',
        '--url',
        proxy.url,
        '--timeout',
        outcome === 'hang' ? '500ms' : '30s',
        '--retries',
        '1',
        '--output',
        'json',
      ];
      const { code, stdout } = await runCli(args, options);
      const { results } = JSON.parse(stdout);
      expect([code, results.length]).toEqual([3, 500]);
      expect(new Set(results.map(({ status, notes }) => status + JSON.stringify(notes))).size).toBe(
        1,
      );
      expect(proxy.requests.length).toBeLessThan(40);
    },
  );
});

test('each spec is judged on its own datasource, and a dead one spoils only its own', async () => {
  const dead = `http://127.0.0.1:${await freePort()}`;
  const config = { datasources: { default: { url }, edge: { url: dead, retries: 0 } } };
  const { code, stdout } = await runCli(['check', '--output', 'json'], {
    files: {
      ...files,
      'slo-specs/b.yaml': spec('b', { datasource: 'edge' }),
      'slo.config.yaml': JSON.stringify(config),
    },
  });
  const statuses = Object.fromEntries(
    JSON.parse(stdout).results.map(({ id, status }) => [id, status]),
  );
  expect([code, statuses]).toEqual([3, { a: 'ok', b: 'error' }]);
});

test('the config file binds specs that name no metric, from a folder below it', async () => {
  const defaults = {
    source: { metrics: { http_status: 'hits_total' }, labels: { http_status: 'code' } },
  };
  const root = tempFolder({
    'slo.config.yaml': JSON.stringify({ datasources: { main: { url } }, defaults, delay: '10m' }),
    'team/slo-specs/a.yaml': spec('a', { source: undefined }),
  });
  const { code, stdout } = await runCli(['check', '--output', 'json'], { cwd: join(root, 'team') });
  expect(code).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({
    evaluatedAt: '2026-05-20T11:50:00Z',
    results: [{ total: 57_600 }],
  });
});

test('offline commands need no secret, and a check names the one that it lacks', async () => {
  const config = `datasources:\n  main:\n    url: ${url}\n    bearer_token: \${TOKEN}\n`;
  const options = { files: { ...files, 'slo.config.yaml': config } };
  expect((await runCli(['validate'], options)).code).toBe(0);
  const { code, stderr } = await runCli(['check'], options);
  expect(code).toBe(2);
  expect(stderr).toMatch(
    /slo\.config\.yaml:4:19.*TOKEN is not set|TOKEN is not set.*slo\.config\.yaml:4:19/s,
  );
});

test("promtool's file is taken under promtool's own flag", async () => {
  const proxy = await startProxy(url);
  const { code } = await runCli(['check', '--url', proxy.url, '--http.config.file=http.yml'], {
    files: { ...files, 'http.yml': 'authorization: { credentials: abc }' },
  });
  expect([code, proxy.requests[0].headers.authorization]).toEqual([0, 'Bearer abc']);
});

test('--verbose shows each query and its time on standard error', async () => {
  const proxy = await startProxy(url);
  const { stdout, stderr } = await runCli(['check', '--url', proxy.url, '--verbose'], { files });
  expect(stderr.match(/^ *\d+ms http\S+ \S+ \d{4}-\S+ .+/gm)).toHaveLength(proxy.requests.length);
  expect(stdout).not.toMatch(/\dms /);
});

describe('no secret reaches the output or the ledger', () => {
  const SECRET = 'S3CR3T-value';
  const config = (keys: object) => ({
    'slo.config.yaml': JSON.stringify({ datasources: { main: keys } }),
  });
  const WAYS: [string, (url: string) => { args?: string[]; env?: object; files?: object }][] = [
    ['SLO_TOKEN', (base) => ({ env: { SLO_URL: base, SLO_TOKEN: SECRET } })],
    [
      'the URL',
      (base) => ({
        args: ['--url', `${base.replace('//', `//ann:${SECRET}@`)}?api_key=${SECRET}`],
      }),
    ],
    ['a header', (base) => ({ args: ['--url', base, '--header', `X-Gate: ${SECRET}`] })],
    [
      'the config file',
      (base) => ({ files: config({ url: base, basic_auth: { username: SECRET } }) }),
    ],
  ];

  test.each(WAYS)('from %s', async (_where, setUp) => {
    const proxy = await startProxy(url);
    const { args = [], env, files: more } = setUp(proxy.url);
    const ledger = tempFolder();
    const options = { files: { ...files, ...more }, env: { ...env, SLO_LEDGER_DIR: ledger } };
    const runs = [];
    for (const status of [undefined, 403, 500]) {
      proxy.intercept = ({ headers, target }) =>
        status ? { status, body: { headers, target } } : undefined;
      for (const command of [['check'], ['check', '--output', 'json'], ['validate', '--live']]) {
        runs.push(await runCli([...command, ...args, '--verbose', '--retries', '0'], options));
      }
    }
    expect(runs.map(({ code }) => code)).toEqual([0, 0, 0, 3, 3, 3, 3, 3, 3]);

    const stored = readdirSync(ledger, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map(({ parentPath, name }) => name + readFileSync(join(parentPath, name), 'latin1'));
    expect(stored).not.toEqual([]);
    const everything = JSON.stringify([runs, stored, await runCli(['ledger', 'list'], options)]);
    for (const spelling of [SECRET, btoa(`ann:${SECRET}`), btoa(`${SECRET}:`)]) {
      expect(everything).not.toContain(spelling);
    }
  });
});
