import { printableUrl, withoutSecrets } from '../../src/core/model/secrets';
import { DAY } from '../../src/core/model/time';
import { AT, counter, runCli, startPrometheus, startProxy } from '../support';

const SECRET = 'hunter2';
const spec = (more = '') =>
  `sli: { name: Jobs, target: 99%, source: { bad: 'jobs_total{ok="no"}', total: jobs_total }${more} }`;
const files = {
  'slo-specs/jobs.yaml': spec(),
  'slo.config.yaml': 'receivers: { chat: { type: slack, url: "http://127.0.0.1:1" } }',
};

describe('a secret in the wrong place is not repeated', () => {
  const login = `https://ann:${SECRET}@127.0.0.1:1`;
  const hook = `https://127.0.0.1:1/services/T01/${SECRET}`;

  test.each([
    `check --token=${SECRET}`,
    `--password=${SECRET} check`,
    `check -p${SECRET}`,
    `check -token=${SECRET}`,
    `check --no-ledger=${SECRET}`,
    `check SLO_TOKEN=${SECRET}`,
    `check --header Authorization: Bearer ${SECRET}`,
    login,
    `check ${login}`,
    `check ann:${SECRET}@127.0.0.1:1`,
    `check https://ann:a/b@${SECRET}@127.0.0.1:1`,
    `check https://${SECRET}@127.0.0.1:1`,
    `check http://127.0.0.1:1/?key=${SECRET}`,
    `validate ${login} -o json`,
    `inspect ${login}`,
    `diff ${login} ${hook}`,
    `serve --listen ${login}`,
    `check --notify-to ${hook}`,
    ...'datasource config at id label output timeout timezone retries fail-on ca-file'
      .split(' ')
      .map((flag) => `check --${flag} ${login}`),
  ])('slo %s', async (line) => {
    const { code, stdout, stderr } = await runCli(line.split(' '), { files });
    expect(code).toBe(2);
    expect(stdout + stderr).toMatch(/error/);
    expect(stdout + stderr).not.toContain(SECRET);
  });

  test.each([`, notification: '${hook}'`, `, datasource: '${login}'`, `, url: '${login}'`])(
    'in a spec, as %s',
    async (more) => {
      const run = await runCli(['validate', '-'], { files, stdin: spec(more) });
      expect(run.stdout + run.stderr).toMatch(/<stdin>:1:\d+/);
      expect(run.stdout + run.stderr).not.toContain(SECRET);
    },
  );
});

describe("a key in the server's path", () => {
  let upstream: string;
  beforeAll(async () => {
    const history = [counter('jobs_total', { ok: 'yes' }, { from: AT - DAY, events: 1 })];
    upstream = (await startPrometheus(history)).url;
  });

  test.each(['check -o json', 'verify --since 1h', 'report', 'validate --live', 'init --yes'])(
    'is not in the failure of slo %s, though the server repeats it',
    async (line) => {
      const { url } = await startProxy(undefined, ({ path }) => ({ status: 401, body: path }));
      const args = [...line.split(' '), '--verbose', '--url', `${url}/${SECRET}/prometheus`];
      const { stdout, stderr } = await runCli(args, { files });
      expect(stdout + stderr).toContain(`${url}/***/prometheus`);
      expect(stdout + stderr).not.toContain(SECRET);
    },
  );

  test('is in no link or listing', async () => {
    const { url } = await startProxy(undefined, async ({ target, params }) => {
      const path = target.replace(`/${SECRET}`, '').replace(/\?.*/, '');
      const reply = await fetch(`${upstream}${path}?${new URLSearchParams(params)}`);
      return { status: reply.status, body: await reply.text() };
    });
    const env = { SLO_URL: `${url}/${SECRET}`, SLO_LEDGER_DIR: 'ledger' };
    const { cwd, code } = await runCli(['check'], { files, env });
    expect(code).toBe(0);
    for (const line of ['inspect jobs --links', 'ledger list', 'ledger list -o json']) {
      const { stdout } = await runCli(line.split(' '), { cwd, env });
      expect(stdout).toMatch(/jobs/i);
      expect(stdout).not.toContain(SECRET);
    }
  });
});

test.each([
  ['http://mimir:8080/prometheus', 'http://mimir:8080/prometheus'],
  ['http://[::1]:8481/select/42/prometheus', 'http://[::1]:8481/select/42/prometheus'],
  ['https://a:b@host/t/abc?key=1#x', 'https://host/***/***'],
  ['https://ann:hunt…', 'https://ann:***'],
])('%s is shown as %s', (url, shown) => expect(printableUrl(url)).toBe(shown));

test.each([
  ['prometheus:9090/abc/prometheus', 'prometheus:9090/***/prometheus'],
  ['gateway.example/prom?token=abc', 'gateway.example/prom'],
  ['Authorization: abc', 'Authorization: ***'],
  ['Authorization: Token abc', 'Authorization: Token ***'],
  ['Api-Key: abc', 'Api-Key: ***'],
])('a misplaced %s is shown as %s', (text, shown) => expect(withoutSecrets(text)).toBe(shown));

test.each([
  'no specs found in ./team@home/specs: no such file or folder',
  'up{api_key="a"} has no slo:burn_rate:1h (see key="b").',
  'datasources.main.authorization: credentials is missing',
  'Write it like https://prometheus.example.com:9090.',
])('%s stays as it is', (message) => expect(withoutSecrets(message)).toBe(message));
