import { type Choices, defaultConnection, namedConnection } from '../../../src/core/config/choose';
import { loadConfig } from '../../../src/core/config/load';
import { AT, startProxy, tempFolder } from '../../support';
import { open, vector } from '../prometheus/support';

const TWO = `
default_datasource: prod
delay: 1m
datasources:
  prod: { url: 'https://prod.test/prom', bearer_token: prod-token, tenant: shop, timeout: 5s, replica_labels: replica }
  edge: { url: 'https://edge.test', headers: { X-Key: edge-key } }
`;
const files = { 'slo.config.yaml': TWO };

describe('the default server', () => {
  test.each([
    [{ url: 'flag.test' }, { SLO_URL: 'slo.test' }, 'http://flag.test'],
    [{}, { SLO_URL: 'slo.test', PROMETHEUS_URL: 'other.test' }, 'http://slo.test'],
    [{}, { SLO_URL: '', PROMETHEUS_URL: 'other.test' }, 'http://other.test'],
    [{}, {}, 'https://prod.test/prom'],
    [{}, { SLO_DATASOURCE: 'edge' }, 'https://edge.test'],
    [{ datasource: 'edge' }, { SLO_URL: 'slo.test', SLO_DATASOURCE: 'prod' }, 'https://edge.test'],
  ])('with flags %j and variables %j is %s', async (options, env, url) => {
    expect((await open({ files, options, env })).sourceOf().prometheus.url).toBe(url);
  });

  test('is the only datasource, or the one called default', async () => {
    for (const entries of ['a: { url: a.test }', 'b: { url: b.test }, default: { url: a.test }']) {
      const { sourceOf } = await open({
        files: { 'slo.config.yaml': `datasources: { ${entries} }` },
      });
      expect(sourceOf().prometheus.url).toBe('http://a.test');
    }
  });

  test('is not guessed among several, though specs may still name theirs', async () => {
    const { sourceOf } = await open({
      files: { 'slo.config.yaml': TWO.replace(/default_.*/, '') },
    });
    expect(() => sourceOf()).toThrow('Choose one with --datasource');
    expect(sourceOf('edge').prometheus.url).toBe('https://edge.test');
  });

  test('is one source, with or without its name', async () => {
    const { serverOf } = await open({ files });
    expect(serverOf('prod')).toBe(serverOf());
    expect(serverOf().replicaLabels).toEqual(['replica']);
  });
});

test.each([
  ['egde', 'Did you mean "edge"?'],
  ['something', 'slo.config.yaml has prod and edge.'],
  ['https://ann:pw@spec.test', /^a datasource is chosen by name, not by URL\. Declare/],
])('a spec cannot have the datasource %s', async (name, advice) => {
  const { sourceOf } = await open({ files });
  expect(() => sourceOf(name)).toThrow(advice);
});

test('the delay comes from the flag, the variable or the file', async () => {
  const env = { SLO_DELAY: '2m' };
  expect((await open({ files })).delay).toBe(60);
  expect((await open({ files, env })).delay).toBe(120);
  expect((await open({ files, env, options: { delay: '0' } })).delay).toBe(0);
});

test.each([
  [{ options: { timeout: '30' } }, '--timeout: "30" has no unit'],
  [{ env: { SLO_CONCURRENCY: 'many' } }, 'SLO_CONCURRENCY: "many" cannot be used'],
  [{ env: { PROMETHEUS_URL: 'ftp://a:s3cr3t@b' } }, 'PROMETHEUS_URL: this is not an http'],
  [{ options: { header: ['s3cr3t'] } }, '--header: no value'],
  [{ options: { header: ['Bearer s3cr3t=='] } }, '--header: this is not a header name'],
  [{ env: { SLO_TOKEN: 's3cr3t\nmore' } }, 'SLO_TOKEN: the value is blank, or holds a line break'],
  [{ env: { SLO_TOKEN: 's3cr3t', SLO_USERNAME: 'ann' } }, 'both set'],
  [{ env: { SLO_PASSWORD: 's3cr3t' } }, 'Set SLO_USERNAME too'],
  [{ options: { caFile: 'gone' } }, '--ca-file: the file that it names does not exist'],
])('%j is refused by its name', async (setup, message) => {
  const error = await open(setup).catch((thrown) => thrown);
  expect(error).toMatchObject({ name: 'UsageError', message: expect.stringContaining(message) });
  expect(error.message).not.toContain('s3cr3t');
});

describe('credentials', () => {
  const token = (value: string) => ({ kind: 'token', scheme: 'Bearer', token: value }) as const;
  const warn = jest.fn();
  beforeEach(() => warn.mockClear());

  async function choices(flags: Choices['flags'], environment: Choices['flags'] = {}, text = TWO) {
    const config = loadConfig({ cwd: tempFolder({ 'slo.config.yaml': text }), env: {} });
    return { config, flags, environment, warn };
  }

  test('of the file do not follow --url to another server, but its other settings do', async () => {
    for (const url of [
      'https://other.test',
      'http://prod.test/prom',
      'https://prod.test:444/prom',
    ]) {
      const chosen = defaultConnection(await choices({ url }));
      expect(chosen).toMatchObject({ url, tenant: 'shop', timeout: 5 });
      expect(JSON.stringify(chosen)).not.toContain('prod-token');
      expect(warn).toHaveBeenLastCalledWith(
        expect.stringContaining(`${url} is not the datasource prod`),
      );
    }
  });

  test('are those of the datasource that has the URL', async () => {
    const chosen = defaultConnection(await choices({ url: 'https://edge.test/' }));
    expect(chosen.headers).toEqual({ 'x-key': 'edge-key' });
    expect([chosen.auth, chosen.tenant]).toEqual([undefined, undefined]);
    expect(warn).not.toHaveBeenCalled();
  });

  test('of a datasource without a URL are for whichever is given', async () => {
    const text = 'datasources: { any: { bearer_token: abc } }';
    expect(defaultConnection(await choices({ url: 'https://a.test' }, {}, text)).auth).toEqual(
      token('abc'),
    );
  });

  test('that are not set do not stop a run against another URL', async () => {
    const text =
      'datasources: { prod: { url: prod.test, tenant: shop, bearer_token: "${UNSET}" } }';
    expect(
      defaultConnection(await choices({ url: 'https://a.test' }, {}, text)).auth,
    ).toBeUndefined();
    const own = await choices({ url: 'http://prod.test' }, {}, text);
    expect(() => defaultConnection(own)).toThrow('cannot be used');
  });

  test('of the environment beat those of the file, and stay with the URL beside them', async () => {
    const auth = token('env-token');
    expect(defaultConnection(await choices({}, { auth })).auth).toEqual(auth);
    const elsewhere = await choices({ url: 'https://b.test' }, { auth, url: 'https://a.test' });
    expect(defaultConnection(elsewhere).auth).toBeUndefined();
  });

  test('of flags and variables do not go to a datasource that a spec names; limits do', async () => {
    const flags = {
      headers: { 'X-Flag': 'secret' },
      tenant: 'a',
      timeout: 9,
      url: 'https://a.test',
    };
    const chosen = namedConnection('edge', await choices(flags, { auth: token('secret') }));
    expect(chosen).toMatchObject({ url: 'https://edge.test', timeout: 9, tenant: undefined });
    expect(JSON.stringify(chosen)).not.toContain('secret');
  });

  test('and a tenant in a --header beat the keys of the file', async () => {
    const { url, requests } = await startProxy(undefined, () => ({ body: vector('1') }));
    const { sourceOf } = await open({
      files: { 'slo.config.yaml': TWO.replace('https://prod.test', url) },
      options: { header: ['Authorization: Bearer mine==', 'x-scope-orgid=other'] },
    });
    await sourceOf().prometheus.query('1', AT);
    expect(requests[0].headers).toMatchObject({
      authorization: 'Bearer mine==',
      'x-scope-orgid': 'other',
    });
  });
});
