import { join } from 'node:path';
import fc from 'fast-check';
import { expandVariables } from '../../../src/core/config/document';
import { loadConfig } from '../../../src/core/config/load';
import { parseUrl } from '../../../src/core/config/values';
import { UsageError } from '../../../src/core/model/diagnostic';
import { type Files, runCli, tempFolder } from '../../support';

const load = async (content: string | Buffer, env = {}, files: Files = {}) =>
  loadConfig({ cwd: tempFolder({ 'slo.config.yaml': content, ...files }), env });

/** What is wrong with a file, whether it shows on loading or when a datasource is first used. */
async function refusalOf(...args: Parameters<typeof load>): Promise<UsageError> {
  const error = await load(...args)
    .then(({ datasources }) => [...datasources.values()].map((it) => it.open()))
    .catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UsageError);
  return error;
}

const withKeys = (lines: string) => `datasources:\n  a:\n${lines.replace(/^/gm, '    ')}\n`;

describe('the config file', () => {
  const root = tempFolder({
    'slo.config.yaml': 'delay: 1m',
    'team/slo.config.yml': 'delay: 2m',
    'team/specs/deep/x': '',
    'other.yaml': 'delay: 3m',
  });

  test('is the nearest one upward', async () => {
    const config = loadConfig({ cwd: join(root, 'team/specs/deep'), env: {} });
    expect(config).toMatchObject({ delay: 120, file: '../../slo.config.yml' });
  });

  test('is the one that --config names, or else SLO_CONFIG', async () => {
    const env = { SLO_CONFIG: 'other.yaml' };
    expect(loadConfig({ cwd: root, env }).delay).toBe(180);
    expect(loadConfig({ cwd: root, env, path: 'team/slo.config.yml' }).delay).toBe(120);
  });

  test.each([
    ['gone.yaml', 'does not exist'],
    ['team', 'is a folder'],
  ])('%s is refused', async (path, cause) => {
    expect(() => loadConfig({ cwd: root, env: {}, path })).toThrow(`${path} ${cause}`);
  });

  test.each(['', '# nothing yet\n', '---\n', 'datasources:\ndefaults:\nreceivers:\n'])(
    'may be as empty as %j',
    async (content) =>
      expect(await load(content)).toMatchObject({ defaults: {}, datasources: new Map() }),
  );

  const clean = withKeys(
    'url: https://a.test\nallow_partial: true\nreplica_labels: [replica]\ntimeout: 1m',
  );
  test.each([
    ['a BOM and CRLF', `\ufeff${clean.replaceAll('\n', '\r\n')}`],
    ['UTF-16', Buffer.from(`\ufeff${clean}`, 'utf16le')],
    [
      'loose values',
      withKeys(
        'url: " https://a.test "\nallow_partial: Yes\nreplica_labels: replica\ntimeout: 1 Minute',
      ),
    ],
    [
      'anchors',
      `x-base: &base { allow_partial: true, timeout: 60s }\n${withKeys('<<: *base\nurl: https://a.test\nreplica_labels: [replica]\nx-note: ${UNSET}')}`,
    ],
  ])('with %s reads as the clean one', async (_how, content) => {
    const opened = async (text) => (await load(text)).datasources.get('a').open();
    expect(await opened(content)).toEqual(await opened(clean));
  });

  test('keeps a password that looks like a number as it is written', async () => {
    const { datasources } = await load(withKeys('basic_auth: { username: 007, password: 1.10 }'));
    expect(datasources.get('a').open().auth).toMatchObject({ username: '007', password: '1.10' });
  });

  test('gives default bindings, with variables filled in', async () => {
    const content =
      'defaults:\n  source:\n    labels: { http_status: code }\n  labels:\n    team: ${TEAM}';
    expect((await load(content, { TEAM: 'shop' })).defaults).toEqual({
      source: { labels: { http_status: 'code' } },
      labels: { team: 'shop' },
    });
  });
});

describe('a mistake', () => {
  test("such as a datasource's key at the top is told where to go", async () => {
    const { diagnostics } = await refusalOf('url: https://a.test');
    expect(diagnostics).toMatchObject([{ fix: expect.stringContaining('datasources: { main') }]);
  });

  test.each([
    ['\turl: http://a', 'Indent with spaces'],
    ['    url:\u00a0http://a', 'no-break space'],
    ['    url:\u00a0http://a\n    tenant: b', 'no-break space'],
    ['\u00a0\u00a0\u00a0\u00a0url: http://a', 'no-break space'],
    ['    headers: { a: ${KEY} }', 'single quotes around ${NAME}'],
  ])('in the typing of %j gets the same help as in a spec', async (line, fix) => {
    const { diagnostics } = await refusalOf(`datasources:\n  a:\n${line}\n`);
    expect(diagnostics).toMatchObject([{ fix: expect.stringContaining(fix) }]);
  });

  test('is reported with all the others, each with its place and a fix', async () => {
    const content = `dealy: 5m\ndefault_datasource: b\n${withKeys('url: ftp://a.test\ntimeout: 30\nbearer_tokn: x')}`;
    const { diagnostics } = await refusalOf(content);
    expect(diagnostics.map(({ location, fix }) => [location.line, location.column, fix])).toEqual([
      [1, 1, 'Did you mean "delay"?'],
      [2, 21, 'Did you mean "a"?'],
      [5, 10, 'Write it like https://prometheus.example.com:9090.'],
      [6, 14, 'Write it like 30s or 5m.'],
      [7, 5, 'Did you mean "bearer_token"?'],
    ]);
  });

  test.each([
    ['bearer_token: a\nbasic_auth: { username: b }', 'basic_auth is set too'],
    ['url: http://a:b@a.test\nbearer_token: a', 'a user in the URL is set too'],
    ['basic_auth: { username: a, password: b, password_file: c }', 'password is set too'],
    ['authorization: { type: Bearer }', 'credentials is missing'],
    ['bearer_token_file: gone', 'does not exist'],
    ['bearer_token_file: blank', 'holds no text'],
    ['bearer_token_file: huge', 'over the limit of 4 MiB'],
    ['bearer_token_file: lines', 'holds a line break'],
    ['headers: { "A B": c }', 'not a header name'],
    ['headers: { Content-Length: 5 }', 'sets the Content-Length header itself'],
    ['concurrency: 0', 'cannot be used'],
    ['timeout: 0s', 'no time at all'],
    ['timeout: 1y', 'longer than 7d'],
    ['proxy_url: a.test\nproxy_from_environment: true', 'proxy_url is set too'],
    ['http_config_file: http.yml', 'unknown key "sigv4"'],
  ])('such as %j is named', async (keys, cause) => {
    const files = { blank: '\n', lines: 'a\nb', 'http.yml': 'sigv4: {}' };
    const huge = keys.includes('huge') && { huge: Buffer.alloc(5 * 2 ** 20, 'a') };
    const { diagnostics } = await refusalOf(withKeys(keys), {}, { ...files, ...huge });
    expect(diagnostics).toMatchObject([{ message: expect.stringContaining(cause), location: {} }]);
  });

  test.each([
    'bearer_tokn: s3cr3t',
    'bearer_token: *s3cr3t',
    'bearer_token: !s3cr3t',
    'bearer_token: @s3cr3t',
    'bearer_token: {s3cr3t}',
    'bearer_token: "a\\s3cr3t"',
    'bearer_token: "s3cr3t',
    'bearer_token: "a" s3cr3t',
    'bearer_token: s3cr3t\nbearer_token: s3cr3t',
    'bearer_token:s3cr3t',
    'bearer_token_file: s3cr3t',
    'basic_auth: ann:s3cr3t',
    'basic_auth: { username: ann, password: a,s3cr3t }',
    'basic_auth: { username: ann, password:s3cr3t }',
    'headers: { X-Key:s3cr3t }',
    'headers: { X-Key: "s3cr3t\\n!" }',
    'headers: ["X-Key: s3cr3t"]',
    'url: https://ann:1/s3cr3t=@a.test',
    'url: https://ann:s3cr3t#1@a.test',
    'tls_config: { cert: s3cr3t, key: s3cr3t }',
    '{ bearer_token: s3cr3t, retries: many }',
  ])('in %j does not show the secret', async (keys) => {
    const { message, diagnostics } = await refusalOf(withKeys(keys));
    expect(diagnostics[0].location.file).toBe('slo.config.yaml');
    expect(message + JSON.stringify(diagnostics)).not.toContain('3cr3t');
  });

  test('of any kind gives a config or a diagnostic', async () => {
    const keys = [
      'url',
      'headers',
      'basic_auth',
      'oauth2',
      'sigv4',
      'tls_config',
      'http_headers',
      'token_command',
      'timeout',
      'proxy_url',
      'params',
      'url_file',
      '__proto__',
    ];
    const value = fc.oneof(
      fc.jsonValue({ maxDepth: 2 }),
      fc.webUrl(),
      fc.constantFrom('${A}', '', {}),
    );
    const holds = fc.asyncProperty(
      fc.dictionary(fc.constantFrom(...keys), value, { maxKeys: 2 }),
      async (a) => {
        await load(JSON.stringify({ datasources: { a } }))
          .then(({ datasources }) => datasources.get('a').open())
          .catch((error) => expect(error).toBeInstanceOf(UsageError));
      },
    );
    await fc.assert(holds, { seed: 1, numRuns: 300 });
  });
});

describe('a variable', () => {
  test.each([
    ['${A}/${A}', 'x/x'],
    ['${B:-y}${EMPTY:-z}${B:-}', 'yz'],
    ['$${A} $A ${1} pa$$word', '${A} $A ${1} pa$$word'],
    ['${NESTED}', '${A}$&'],
  ])('in %s gives %s', (text, value) => {
    expect(expandVariables(text, { A: 'x', EMPTY: '', NESTED: '${A}$&' })).toEqual({ value });
  });

  test('that is not set troubles only the run that uses its datasource', async () => {
    const content = `${withKeys('url: ${URL}\nbearer_token: ${TOKEN}')}  b: { url: b.test }`;
    const { datasources } = await load(content);
    expect(datasources.get('b').open().url).toBe('http://b.test');
    expect((await refusalOf(content, { TOKEN: '' })).diagnostics).toMatchObject([
      { message: 'the environment variable URL is not set', location: { line: 3 } },
      { message: 'the environment variable TOKEN is not set', location: { line: 4 } },
    ]);
  });

  test('that is not set does not hide a misspelled key', async () => {
    await expect(load(withKeys('url: ${URL}\ntennant: a'))).rejects.toMatchObject({
      diagnostics: [{ code: 'unknown_key' }],
    });
  });

  test('is text, whatever it holds', async () => {
    const { datasources } = await load(withKeys('tenant: ${T}'), { T: 'a: {b} #c' });
    expect(datasources.get('a').open().tenant).toBe('a: {b} #c');
  });
});

test.each([
  ['a.test:9090', 'http://a.test:9090'],
  ['HTTPS://a.test/hook/1@2', 'HTTPS://a.test/hook/1@2'],
  ['http://[::1]:9/?user=a@b', 'http://[::1]:9/?user=a@b'],
  ['', undefined],
  ['https:/a.test', undefined],
  ['http://a b', undefined],
  ['file:///etc', undefined],
])('the URL %j is %j', (text, value) => expect(parseUrl(text).value).toBe(value));

test('an oversized config is refused like an oversized spec, and its problems are capped', async () => {
  const validate = (config: string) =>
    runCli(['validate'], { files: { 'slo.config.yaml': config } });
  const aliased = await validate(`x-a: &a ${'x'.repeat(100_000)}\nx-b: [${'*a,'.repeat(100)}]`);
  expect(aliased).toMatchObject({ code: 2, stderr: expect.stringContaining('[limit_exceeded]') });

  const { stderr } = await validate(Array.from({ length: 900 }, (_, i) => `k${i}: 1\n`).join(''));
  expect(stderr.match(/unknown_key/g)).toHaveLength(50);
  expect(stderr).toContain('[too_many_problems]');
});
