import { specText } from '../../core/spec/support';
import { runCli } from '../../support';

const files = { 'slo-specs/shop.yaml': specText() };
const validate = (args, options = {}) => runCli(['validate', ...args], options);

test('valid specs are listed', async () => {
  expect(await validate([], { files })).toMatchObject({
    code: 0,
    stderr: '',
    stdout: `SLO   KIND    TARGET  PERIOD       RULES  FILE
shop  events   99.9%  30d rolling      4  slo-specs/shop.yaml:2

✔ 1 SLO is valid.
`,
  });
});

test('a mistake is shown with its line and a fix', async () => {
  expect(await validate(['-'], { stdin: specText().replace('error', 'eror') })).toMatchObject({
    code: 2,
    stdout: '✖ Found 1 error.\n',
    stderr: `<stdin>:5:7: error: unknown key "eror" in "http_status" [unknown_key]
  5 |       eror:
    |       ^^^^
  fix: Did you mean "error"?

`,
  });
});

test('JSON holds the SLOs and the diagnostics', async () => {
  const bad = { 'slo-specs/z.yaml': specText({ name: 'z', target: 100 }) };
  const { code, stdout } = await validate(['--output', 'json'], { files: { ...files, ...bad } });
  expect(code).toBe(2);
  expect(JSON.parse(stdout)).toMatchObject({
    valid: false,
    slos: [{ id: 'shop', target: 0.999 }],
    diagnostics: [
      { code: 'invalid_target', location: { file: 'slo-specs/z.yaml', line: 7, column: 11 } },
    ],
  });
});

test('a rule that can never fire is a warning, which fails only with --strict', async () => {
  const stdin = specText({ target: '90%' });
  const { code, stderr } = await validate(['-'], { stdin });
  expect(code).toBe(0);
  expect(stderr).toMatch(/warning: shop: .* can never fire.*\n {2}2 \| {3}name: Shop\n/);
  expect((await validate(['-', '--strict'], { stdin })).code).toBe(2);
});

test('no specs is an error', async () => {
  const { code, stderr } = await validate([], { files: { 'slo-specs/notes.txt': '' } });
  expect([code, stderr]).toEqual([2, expect.stringContaining('no specs found in slo-specs')]);
});

test("a spec's datasource must be in the config", async () => {
  const config = {
    'slo.config.yaml': 'datasources: { prod: { url: "https://prometheus.example" } }',
  };
  const { code, stderr } = await validate(['-'], {
    files: config,
    stdin: specText({ datasource: 'prd' }),
  });
  expect([code, stderr]).toEqual([2, expect.stringContaining('Did you mean "prod"?')]);
});

test('a receiver that the config lacks is a warning', async () => {
  const config = {
    'slo.config.yaml': 'receivers: { oncall: { type: webhook, url: "https://hooks.example" } }',
  };
  const { code, stderr } = await validate(['-'], {
    files: config,
    stdin: specText({ notification: 'on-call' }),
  });
  expect([code, stderr]).toEqual([0, expect.stringContaining('Did you mean "oncall"?')]);
});

test('standard input has the size limit of a file', async () => {
  const { code, stderr } = await validate(['-'], { stdin: '#'.repeat(3e6) });
  expect([code, stderr]).toEqual([2, expect.stringContaining('larger than the limit')]);
});

test('a file that is no spec is named, but not quoted', async () => {
  const { code, stderr } = await validate(['.'], { files: { 'http.yml': 'bearer_token: hush' } });
  expect([code, stderr]).toEqual([2, expect.stringContaining('http.yml:1:1')]);
  expect(stderr).not.toContain('hush');
});

test('a long line is cut around the mistake, and control characters are spelled out', async () => {
  const stdin = `{"sli": {"description": "${'x'.repeat(500)}", "\u009b2J": 1, "name": "${'y'.repeat(500)}"}}`;
  const { stderr } = await validate(['-'], { stdin });
  const [, source, carets] = stderr.split('\n');
  expect(stderr).not.toContain('\u009b');
  expect(source.length).toBeLessThan(90);
  expect(source.slice(carets.indexOf('^'), carets.length)).toBe('"\\u009b2J"');
});

describe('an SLO that cannot be evaluated', () => {
  const stdin = `
version: prometheus/v1
service: shop
slos:
  - name: plugged
    objective: 99.9
    sli: { plugin: { id: our/own } }
    alerting: { page_alert: { disable: true }, ticket_alert: { disable: true } }`;

  test('is not called valid', async () => {
    const { stdout } = await validate(['-'], { stdin });
    expect(stdout).toContain('▲ 1 SLO cannot be evaluated.');
    expect(stdout).not.toContain('valid');
  });

  test('is counted apart from the valid ones, also in Markdown', async () => {
    const { stdout } = await validate(['-', 'slo-specs', '-o', 'markdown'], { stdin, files });
    expect(stdout).toMatch(
      /^## SLO specs: not all supported\n\n▲ 1 SLO cannot be evaluated\. 1 SLO is valid\./,
    );
    expect(stdout).toMatch(/- \*\*warning in .*cannot be evaluated: /);
  });
});
