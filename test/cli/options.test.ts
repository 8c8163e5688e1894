import { runCli } from '../support/cli';
import { tempFolder } from '../support/files';

const files = {
  'slo-specs/api.yaml': `sli:
  name: api
  success_definition: { http_status: { error: [5xx] } }
  target: 99.9%
  notification: oncal
`,
};

test.each(['explain', 'validate', 'ledger'])('%s takes text for table', async (command) => {
  const cwd = tempFolder(files);
  const run = (format) =>
    runCli([command, '-o', format], { cwd, env: { SLO_LEDGER_DIR: 'ledger' } });
  const table = await run('table');
  expect(table.code).toBe(0);
  expect(await run('TEXT')).toEqual(table);
});

test.each([
  [['rules', '-o', 'text'], 'The formats are prometheus, kubernetes.'],
  [['explain', '--window', '30s'], 'no shorter than 1m'],
  [['rules', '--interval', 'often'], 'no shorter than 1s'],
  [['ledger', 'prune', '--unused', '90'], 'Write it like 90d.'],
  [['validate', '--schema', 'specs'], 'The choices are spec, config.'],
  [['check', '--url', 'http://127.0.0.1:1', '--at', '2h'], 'Write it like "2h ago".'],
  [['explain', '--id', 'apu'], 'no SLO has the id "apu". Did you mean api?'],
])('%j is refused with advice', async (args, advice) => {
  const { code, stderr } = await runCli(args, { files });
  expect(stderr).toContain(advice);
  expect(code).toBe(2);
});

test('inspect takes its id only as an argument', async () => {
  const { stdout } = await runCli(['inspect', '--help']);
  expect(stdout).toContain('<id> [paths...]');
  expect(stdout).not.toContain('--id');
});

test.each([
  ['receivers: { oncall: { type: slack, url: https://chat.test/a } }', ['unknown_receiver']],
  ['{}', []],
])('validate under the config %s warns of %j', async (config, codes) => {
  const { code, stdout } = await runCli(['validate', '-o', 'json'], {
    files: { ...files, 'slo.config.yaml': config },
  });
  expect(JSON.parse(stdout).diagnostics.map((found) => found.code)).toEqual(codes);
  expect(code).toBe(0);
});

test.each(['explain', 'rules', 'validate', 'ledger', 'ledger prune --all', 'completion bash'])(
  '%s accepts the shared options that it has no use for',
  async (command) => {
    const own = [...command.split(' '), '--ledger', 'ledger'];
    const shared = [
      '--url',
      'http://127.0.0.1:1',
      '--at',
      '2h ago',
      '--timeout',
      '5s',
      '--verbose',
    ];
    const cwd = tempFolder({ ...files, 'other.yaml': '{}' });
    const { stdout } = await runCli(own, { cwd });
    const run = await runCli([...own, ...shared, '--config', 'other.yaml'], { cwd });
    expect(run).toMatchObject({ code: 0, stdout });
  },
);

test.each([
  [
    ['--fail-on', 'never', '--min-budget', '20%'],
    'warning: --fail-on never turns off --min-budget',
  ],
  [['--at', '3d ago', '--notify'], 'warning: receivers are sent the figures of --at'],
])('%j gets a word of caution', async (args, caution) => {
  expect((await runCli(['check', ...args])).stderr).toContain(caution);
});
