import { proxyFromEnvironment } from '../../../src/core/config/values';
import { hopTo } from '../../../src/core/prometheus/agents';
import { AT, type Interceptor, last, startProxy } from '../../support';
import { begin, datasource, failureOf, vector } from './support';

const answering = () => startProxy(undefined, () => ({ body: vector('1') }));

test.each([
  [{ bearer_token: '${TOKEN}' }, { authorization: 'Bearer from-env' }],
  [{ bearer_token_file: 'token' }, { authorization: 'Bearer from-file' }],
  [
    { authorization: { type: 'Api-Key', credentials_file: 'token' } },
    { authorization: 'Api-Key from-file' },
  ],
  [{ basic_auth: { username: 42, password: 'pä:ss' } }, { authorization: 'Basic NDI6cMOkOnNz' }],
  [{ tenant: 'a|b' }, { 'x-scope-orgid': 'a|b' }],
  [{ tenant: 'a', tenant_header: 'THANOS-TENANT' }, { 'thanos-tenant': 'a' }],
  [{ headers: { 'x-api-key': '${TOKEN}' } }, { 'x-api-key': 'from-env' }],
  [{ http_headers: { 'X-Key': { values: ['a'], files: ['token'] } } }, { 'x-key': 'a, from-file' }],
])('%j sends %j', async (keys, headers) => {
  const { url, requests } = await answering();
  const setup = { env: { TOKEN: 'from-env' }, files: { token: '\ufefffrom-file\r\n' } };
  await (await datasource({ url: `${url}/prom/`, ...keys }, setup)).query('1', AT);
  expect(requests).toMatchObject([{ path: '/prom/api/v1/query', headers }]);
});

test.each([
  ['http.route', 'http.route'],
  ['a b', 'a%20b'],
  ['k8s.io/app_name', 'U__k8s_2e_io_2f_app__name'],
])('the label %s is %s in a path', async (label, inPath) => {
  const { url, requests } = await startProxy(undefined, () => ({
    body: { status: 'success', data: null },
  }));
  expect(await begin({ url }).labelValues(label, last(60))).toEqual([]);
  expect(requests[0].path).toBe(`/api/v1/label/${inPath}/values`);
});

test('parameters are sent in the URL, and replace or remove ours', async () => {
  const { url, requests } = await answering();
  const params = { max_source_resolution: '5m', partial_response: 'true', nocache: '' };
  await (await datasource({ url: `${url}?dedup=false`, params })).query('1', AT);
  expect(requests[0].target).toBe(
    '/api/v1/query?dedup=false&max_source_resolution=5m&partial_response=true',
  );
  expect(requests[0].body).toBe(`deny_partial_response=1&query=1&time=${AT}`);
});

test.each([
  { bearer_token: 's3cr3t/+=' },
  { basic_auth: { username: 'ann', password: 's3cr3t "x"' } },
  { headers: { 'X-Anything': 's3cr3t-value' } },
  { params: { api_key: 's3cr3t &' } },
])('a server that repeats %j does not get it printed', async (keys) => {
  const { url } = await startProxy(undefined, ({ headers, target }) => {
    const { authorization = '', 'x-anything': other } = headers;
    const decoded = authorization.startsWith('Basic') && atob(authorization.slice(6));
    return { status: 403, body: { saw: [authorization, decoded, other, target] } };
  });
  const server = await datasource({ url, ...keys });
  const { message } = await failureOf(server.query('1', AT));
  expect(message).toContain('***');
  expect(message + server.url + server.tenant).not.toMatch(/s3cr3t|YW5u/);
});

describe('a redirect', () => {
  const to =
    (base: string): Interceptor =>
    ({ path }) =>
      path.startsWith('/api')
        ? { status: 302, headers: { location: base + path } }
        : { body: vector('1') };

  test('on the same server keeps the query and the credentials', async () => {
    const { url, requests } = await startProxy(undefined, to('/prometheus'));
    await (await datasource({ url, bearer_token: 'abc' })).query('7', AT);
    expect(requests[1]).toMatchObject({
      params: { query: '7' },
      headers: { authorization: 'Bearer abc' },
    });
  });

  test.each([
    { bearer_token: 'abc' },
    { headers: { 'X-Key': 'abc' } },
    { tenant: 'a' },
    { params: { k: 'v' } },
    { follow_redirects: false },
  ])('to another server is not followed with %j', async (keys) => {
    const other = await answering();
    const { url } = await startProxy(undefined, to(other.url));
    const { message } = await failureOf((await datasource({ url, ...keys })).query('1', AT));
    expect(message).toContain(`redirects to ${other.url}`);
    expect(other.requests).toEqual([]);
  });

  test('to another server is followed when there is nothing to give away', async () => {
    const other = await answering();
    const { url } = await startProxy(undefined, to(other.url));
    expect((await begin({ url }).query('1', AT)).series).toHaveLength(1);
  });

  test('in a loop ends', async () => {
    const { url } = await startProxy(undefined, to(''));
    expect((await failureOf(begin({ url }).query('1', AT))).message).toContain('in a loop');
  });
});

describe('OAuth2', () => {
  async function setUp(grant: Interceptor) {
    const [issuer, server] = [await startProxy(undefined, grant), await answering()];
    const oauth2 = {
      client_id: 'slo',
      client_secret: 's3cr3t',
      token_url: `${issuer.url}/token`,
      scopes: ['read', 'list'],
      endpoint_params: { audience: 'metrics' },
    };
    return {
      issuer,
      server,
      prometheus: await datasource({ url: server.url, tenant: 'a', oauth2 }),
    };
  }

  test('gets one token for all requests, and keeps the two servers apart', async () => {
    const { issuer, server, prometheus } = await setUp(() => ({ body: { access_token: 'abc' } }));
    await Promise.all(['1', '2', '3'].map((query) => prometheus.query(query, AT)));
    expect(issuer.requests).toMatchObject([
      {
        params: { grant_type: 'client_credentials', scope: 'read list', audience: 'metrics' },
        headers: { authorization: `Basic ${btoa('slo:s3cr3t')}` },
      },
    ]);
    expect(issuer.requests[0].headers).not.toHaveProperty('x-scope-orgid');
    expect(server.requests.map(({ headers }) => headers.authorization)).toEqual(
      Array(3).fill('Bearer abc'),
    );
  });

  test('renews a token before it expires, from an issuer that wants the secret in the form', async () => {
    let count = 0;
    const { server, prometheus } = await setUp(({ params }) =>
      params.client_secret
        ? { body: { access_token: `t${++count}`, expires_in: 600 } }
        : { status: 401 },
    );
    await prometheus.query('1', AT);
    const clock = jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 590_000);
    await prometheus.query('1', AT);
    clock.mockRestore();
    expect(server.requests.map(({ headers }) => headers.authorization)).toEqual([
      'Bearer t1',
      'Bearer t2',
    ]);
  });

  test("reports the issuer's reason, without the secret", async () => {
    const body = { error: 'invalid_client', error_description: 's3cr3t is wrong' };
    const { server, prometheus } = await setUp(() => ({ status: 401, body }));
    const failure = await failureOf(prometheus.query('1', AT));
    expect(failure.kind).toBe('unauthorized');
    expect(failure.message).toContain('invalid_client: *** is wrong');
    expect(server.requests).toEqual([]);
  });
});

describe('a token command', () => {
  const config = 'slo.config.yaml';
  const node = (script: string) => [process.execPath, '-e', script];

  test('runs once, from a config file that the user named', async () => {
    const { url, requests } = await answering();
    const server = await datasource(
      { url, token_command: node('console.log(process.pid)') },
      { config },
    );
    await Promise.all([server.query('1', AT), server.query('2', AT)]);
    expect(requests[0].headers.authorization).toMatch(/^Bearer \d+$/);
    expect(requests[1].headers.authorization).toBe(requests[0].headers.authorization);
  });

  test('does not run from a file that was only found', async () => {
    const { url } = await answering();
    await expect(datasource({ url, token_command: node('0') })).rejects.toMatchObject({
      diagnostics: [{ fix: 'If you trust the file, pass --config slo.config.yaml.' }],
    });
  });

  test.each([
    [node('console.error("log in first"); process.exit(4)'), 'failed with code 4 (log in first)'],
    [node('console.log("{ token: s3cr3t }")'), 'did not print one token alone.'],
    [['./no-such-program'], 'was not found'],
  ])('that fails says how (%#)', async (token_command, cause) => {
    const { url } = await answering();
    const { message } = await failureOf(
      (await datasource({ url, token_command }, { config })).query('1', AT),
    );
    expect(message).toContain(cause);
    expect(message).not.toContain('s3cr3t');
  });
});

describe('a proxy', () => {
  test('is handed plain HTTP whole, unless the host is listed', async () => {
    const [proxy, server] = [await answering(), await answering()];
    const keys = { url: server.url, proxy_url: proxy.url.replace('//', '//me:pw@') };
    await (await datasource(keys)).query('1', AT);
    await (await datasource({ ...keys, no_proxy: '127.0.0.0/8' })).query('2', AT);
    expect(proxy.requests).toMatchObject([
      {
        target: `${server.url}/api/v1/query`,
        headers: { 'proxy-authorization': `Basic ${btoa('me:pw')}` },
      },
    ]);
    expect(server.requests).toMatchObject([{ params: { query: '2' } }]);
    expect(server.requests[0].headers).not.toHaveProperty('proxy-authorization');
  });

  test.each([
    ['https://a.test', 'secure.test:3128'],
    ['http://a.test', 'plain.test'],
    ['https://in.corp.test', undefined],
    ['https://notcorp.test', 'secure.test:3128'],
    ['http://10.1.2.3:9090', undefined],
    ['http://b.test:81', undefined],
    ['http://b.test:82', 'plain.test'],
    ['http://localhost:1', undefined],
    ['http://[::1]:1', undefined],
  ])('of the environment for %s is %s', (target, host) => {
    const env = {
      HTTPS_PROXY: 'secure.test:3128',
      http_proxy: 'http://plain.test',
      NO_PROXY: '.corp.test, 10.0.0.0/8,b.test:81',
    };
    expect(hopTo(new URL(target), proxyFromEnvironment(env))?.url.host).toBe(host);
  });
});

test("a connection's tenant changes with the data that it sees, and not with its secret", () => {
  const tenantOf = (settings: object) => begin({ url: 'http://server.test', ...settings }).tenant;
  const basic = (username: string, password: string) => ({
    auth: { kind: 'basic', username, password },
  });
  const distinct = [
    {},
    { tenant: 'a' },
    { tenant: 'b' },
    basic('1', 'x'),
    basic('2', 'x'),
    { params: { extra_label: 'env=prod' } },
    { headers: { 'X-Cluster': 'eu' } },
  ];
  expect(new Set(distinct.map(tenantOf)).size).toBe(distinct.length);
  expect(tenantOf(basic('1', 'x'))).toBe(tenantOf(basic('1', 'y')));
  expect(tenantOf({ tenant: 'a' })).toBe(
    tenantOf({ headers: { 'X-Scope-OrgID': 'a', 'X-Api-Key': 'k' } }),
  );
});
