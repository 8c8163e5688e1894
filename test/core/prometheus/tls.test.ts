import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { AT, startPrometheus } from '../../support';
import { datasource, failureOf, listen, makeCertificates, open } from './support';

const PASSWORD = 'open sesame/1';
const PASSWORD_HASH = '$2b$04$abcdefghijklmnopqrstuuOyz/.HnL5ppry2iF3fYhrBSh9O4k.Zm';
const basic_auth = { username: 'ann', password: PASSWORD };

const { ca, server, client, stranger } = makeCertificates();
const served = { cert_file: server.cert, key_file: server.key };

const answers = async (prometheus) =>
  expect((await prometheus.query('7', AT)).series[0].values).toEqual([7]);
const adviceFor = async (keys: object) =>
  (await failureOf((await datasource(keys)).query('7', AT))).message;

describe('a Prometheus with TLS and a password', () => {
  const tls_config = { ca_file: ca };
  let url: string;
  beforeAll(async () => {
    const web = {
      tls_server_config: { ...served, min_version: 'TLS13' },
      basic_auth_users: { ann: PASSWORD_HASH },
    };
    url = (await startPrometheus([], { webConfig: JSON.stringify(web) })).url;
  });

  test('answers with the password in the config file', async () => {
    await answers(await datasource({ url, tls_config, basic_auth }));
  });

  test('answers with the password in the URL, which is shown without it', async () => {
    const withLogin = url.replace('//', `//ann:${encodeURIComponent(PASSWORD)}@`);
    const { prometheus } = (await open({ options: { url: withLogin, caFile: ca } })).sourceOf();
    await answers(prometheus);
    expect(prometheus.url).toBe(url);
  });

  test('answers with everything in the environment', async () => {
    const env = { SLO_URL: url, SLO_USERNAME: 'ann', SLO_PASSWORD: PASSWORD, SLO_CA_FILE: ca };
    await answers((await open({ env })).sourceOf().prometheus);
  });

  test("answers with promtool's file, whose paths start at its own folder", async () => {
    const files = {
      'etc/http.yml':
        'basic_auth: { username: ann, password_file: pw }\ntls_config: { ca_file: ca.pem }',
      'etc/pw': `${PASSWORD}\n`,
      'etc/ca.pem': readFileSync(ca),
    };
    const options = { url, httpConfigFile: 'etc/http.yml' };
    await answers((await open({ files, options })).sourceOf().prometheus);
    await answers(await datasource({ url, http_config_file: 'etc/http.yml' }, { files }));
  });

  test('answers under the name on its certificate, or without any check', async () => {
    const named = { ca: readFileSync(ca, 'utf8'), server_name: 'metrics.test' };
    await answers(await datasource({ url, basic_auth, tls_config: named }));
    await answers(
      await datasource({ url, basic_auth, tls_config: { insecure_skip_verify: true } }),
    );
  });

  test.each([
    [{ tls_config }, 'No credentials were sent'],
    [{ tls_config, basic_auth: { ...basic_auth, password: 'wrong' } }, 'credentials are right'],
    [{ basic_auth }, 'not from a trusted authority'],
    [{ basic_auth, tls_config: { ca_file: stranger.cert } }, 'not from a trusted authority'],
    [{ basic_auth, tls_config: { ...tls_config, server_name: 'other.test' } }, 'for another name'],
    [{ basic_auth, tls_config: { ...tls_config, max_version: 'TLS12' } }, 'TLS versions'],
  ])('gives its own advice for mistake %#', async (keys, advice) => {
    expect(await adviceFor({ url, ...keys })).toContain(advice);
  });

  test('says so when it is asked without TLS', async () => {
    expect(await adviceFor({ url: url.replace('https', 'http') })).toContain('Use https://');
  });

  test('is reached through one tunnel of a proxy, which sees none of its credentials', async () => {
    const tunnels = [];
    const proxy = createServer().on('connect', ({ url: target, headers }, socket) => {
      if (!headers['proxy-authorization']) return void socket.end('HTTP/1.1 407 Who\r\n\r\n');
      tunnels.push({ target, headers });
      const onward = connect(Number(new URL(url).port), '127.0.0.1', () => {
        socket.write('HTTP/1.1 200 OK\r\n\r\n');
        socket.pipe(onward).pipe(socket);
      });
      onward.on('error', () => socket.destroy());
      socket.on('close', () => onward.destroy());
    });
    const address = await listen(proxy);
    const keys = { url, tls_config, basic_auth, proxy_connect_header: { 'X-Team': 'sre' } };
    const prometheus = await datasource({ ...keys, proxy_url: `http://me:pw@${address}` });
    await answers(prometheus);
    await answers(prometheus);

    expect(tunnels).toHaveLength(1);
    expect(tunnels[0]).toMatchObject({
      target: new URL(url).host,
      headers: { 'proxy-authorization': `Basic ${btoa('me:pw')}`, 'x-team': 'sre' },
    });
    expect(tunnels[0].headers.authorization).toBeUndefined();
    expect(await adviceFor({ ...keys, proxy_url: address })).toContain('proxy wants credentials');
  });
});

describe('a Prometheus with mutual TLS', () => {
  let url: string;
  beforeAll(async () => {
    const mutual = {
      ...served,
      client_auth_type: 'RequireAndVerifyClientCert',
      client_ca_file: ca,
    };
    url = (await startPrometheus([], { webConfig: JSON.stringify({ tls_server_config: mutual }) }))
      .url;
  });

  test('answers a client that it trusts, set up by file or by flags', async () => {
    const tls_config = { ca_file: ca, cert_file: client.cert, key_file: client.key };
    await answers(await datasource({ url, tls_config }));
    const options = { url, caFile: ca, certFile: client.cert, keyFile: client.key };
    await answers((await open({ options })).sourceOf().prometheus);
  });

  test('asks any other for a certificate', async () => {
    for (const keys of [{}, { cert_file: stranger.cert, key_file: stranger.key }]) {
      const tls_config = { ca_file: ca, ...keys };
      expect(await adviceFor({ url, tls_config, retries: 0 })).toContain('client certificate');
    }
  });

  test.each([
    [{ cert_file: client.cert }, 'go together'],
    [{ cert_file: client.cert, key_file: stranger.key }, 'belongs to another certificate'],
    [{ cert_file: client.key, key_file: client.cert }, 'is not a certificate'],
    [{ ca_file: client.key }, 'the authority is not a certificate'],
  ])('is not asked with wrong files %#', async (tls_config, cause) => {
    await expect(datasource({ url, tls_config })).rejects.toMatchObject({
      diagnostics: [{ message: expect.stringContaining(cause) }],
    });
  });
});
