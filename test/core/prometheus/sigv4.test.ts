import { createHash, createHmac } from 'node:crypto';
import { join } from 'node:path';
import {
  AT,
  BIN,
  eventually,
  type Files,
  type Interceptor,
  last,
  type SeenRequest,
  startProcess,
  startProxy,
  tempFolder,
} from '../../support';
import { datasource, vector } from './support';

const env = {
  AWS_ACCESS_KEY_ID: 'AKID',
  AWS_SECRET_ACCESS_KEY: 'key',
  AWS_SESSION_TOKEN: 'session',
  AWS_REGION: 'eu-west-1',
};

/** Computed from what arrived, as the service does. */
function signatureOf({ method, path, target, headers, body }: SeenRequest, signed: string) {
  const hash = (text: string) => createHash('sha256').update(text).digest('hex');
  const hmac = (key: Buffer | string, text: string) =>
    createHmac('sha256', key).update(text).digest();
  const encode = (text: string) =>
    encodeURIComponent(text).replace(
      /[!'()*]/g,
      (it) => `%${it.charCodeAt(0).toString(16).toUpperCase()}`,
    );
  const pairs = (target.split('?')[1]?.split('&') ?? []).map((pair) =>
    pair.split('=').map(decodeURIComponent),
  );
  const query = pairs.map((pair) => pair.map(encode).join('=')).sort();
  const lines = signed.split(';').map((name) => `${name}:${headers[name]}\n`);
  const request = [method, path, query.join('&'), lines.join(''), signed, hash(body)].join('\n');
  const date = String(headers['x-amz-date']);
  const scope = [date.slice(0, 8), 'eu-west-1', 'aps', 'aws4_request'];
  const text = ['AWS4-HMAC-SHA256', date, scope.join('/'), hash(request)].join('\n');
  return hmac(scope.reduce(hmac, 'AWS4key'), text).toString('hex');
}

test('signs what is sent, by POST and by GET', async () => {
  const { url, requests } = await startProxy(undefined, ({ method }) => ({
    body: method === 'GET' ? { status: 'success', data: [] } : vector('1'),
  }));
  const server = await datasource({ url: `${url}/workspaces/ws-1`, sigv4: {} }, { env });
  await server.query('sum(a{b="c d"}) + 1', AT);
  await server.labelValues('job', last(60), 'a{b=~"c d+(e)*"}');
  expect(requests).toHaveLength(2);
  for (const request of requests) {
    const [, signed, signature] =
      /^AWS4-HMAC-SHA256 Credential=AKID.*SignedHeaders=(.*), Signature=(.*)/.exec(
        request.headers.authorization,
      );
    expect(signed).toContain('x-amz-security-token');
    expect(signature).toBe(signatureOf(request, signed));
  }
});

describe("the AWS SDK's credential chain", () => {
  const ROLE = 'arn:aws:iam::123456789012:role/reader';
  const SPEC =
    'sli: { name: Jobs, target: 99%, source: { bad: \'jobs_total{ok="no"}\', total: jobs_total } }';
  const profile = (name: string) =>
    `[${name}]\naws_access_key_id = KEY_${name}\naws_secret_access_key = s3cr3t\n`;
  const inAnHour = () => new Date(Date.now() + 3600_000).toISOString();

  /** Stands in for STS and for the Pod Identity agent. Each key is named after how it was got. */
  const aws: Interceptor = ({ path, params: { Action } }) => {
    if (path === '/pod') {
      const keys = { AccessKeyId: 'KEY_pod', SecretAccessKey: 's3cr3t', Token: 't0k3n' };
      return { body: { ...keys, Expiration: inAnHour() } };
    }
    return {
      body: `<${Action}Response><${Action}Result><Credentials><AccessKeyId>KEY_${Action}</AccessKeyId>
        <SecretAccessKey>s3cr3t</SecretAccessKey><SessionToken>t0k3n</SessionToken>
        <Expiration>${inAnHour()}</Expiration></Credentials></${Action}Result></${Action}Response>`,
    };
  };

  interface Machine {
    files?: Files;
    env?: (home: string, standIn: string) => Record<string, string>;
    answer?: Interceptor;
  }

  /** The SDK reads the process's own environment, so this runs the built CLI in a closed one. */
  async function start(sigv4: object, { files, env, answer = aws }: Machine = {}) {
    const standIn = await startProxy(undefined, answer);
    const workspace = await startProxy(undefined, () => ({ status: 403, body: 'seen' }));
    const main = { url: workspace.url, sigv4: { region: 'eu-west-1', ...sigv4 } };
    const config = JSON.stringify({ datasources: { main } });
    const home = tempFolder({ 'slo-specs/jobs.yaml': SPEC, 'slo.config.yaml': config, ...files });
    const loopback = {
      AWS_EC2_METADATA_DISABLED: 'true',
      AWS_EC2_METADATA_SERVICE_ENDPOINT: standIn.url,
      AWS_ENDPOINT_URL: standIn.url,
      AWS_ENDPOINT_URL_STS: standIn.url,
    };
    const run = startProcess(process.execPath, [BIN, 'check', '--output', 'json'], {
      cwd: home,
      env: { HOME: home, ...loopback, ...env?.(home, standIn.url) },
    });
    return { run, standIn, workspace };
  }

  async function check(sigv4: object, machine?: Machine) {
    const { run, standIn, workspace } = await start(sigv4, machine);
    const { code, stdout, stderr } = await run.ended;
    expect(code).toBe(3);
    expect(stdout + stderr).not.toMatch(/s3cr3t|t0k3n/);
    const keys = new Set(workspace.requests.map(keyOf));
    const { message } = JSON.parse(stdout).results[0].notes[0];
    return { keys: [...keys], calls: standIn.requests, message, stderr };
  }

  const keyOf = ({ headers }: SeenRequest) => /Credential=(\w+)/.exec(headers.authorization)[1];
  const ownKeys = () => ({ AWS_ACCESS_KEY_ID: 'KEY_env', AWS_SECRET_ACCESS_KEY: 's3cr3t' });
  const profiles = { '.aws/credentials': profile('default') + profile('prod') };

  test.each([
    [{}, undefined, 'KEY_default'],
    [{}, () => ({ AWS_PROFILE: 'prod' }), 'KEY_prod'],
    [{}, ownKeys, 'KEY_env'],
    [{ profile: 'prod' }, ownKeys, 'KEY_prod'],
  ])('reads profiles (%#)', async (sigv4, env, key) => {
    expect(await check(sigv4, { files: profiles, env })).toMatchObject({ keys: [key], calls: [] });
  });

  test('assumes a role, once', async () => {
    const { keys, calls, stderr } = await check(
      { role_arn: ROLE, external_id: 'shop' },
      { env: ownKeys },
    );
    expect(calls).toMatchObject([{ params: { RoleArn: ROLE, ExternalId: 'shop' } }]);
    expect([keyOf(calls[0]), keys, stderr]).toEqual(['KEY_env', ['KEY_AssumeRole'], '']);
  });

  test('signs in by web identity', async () => {
    const { keys, calls } = await check(
      {},
      {
        files: { token: 'jwt' },
        env: (home) => ({ AWS_ROLE_ARN: ROLE, AWS_WEB_IDENTITY_TOKEN_FILE: join(home, 'token') }),
      },
    );
    expect(calls).toMatchObject([{ params: { RoleArn: ROLE, WebIdentityToken: 'jwt' } }]);
    expect(keys).toEqual(['KEY_AssumeRoleWithWebIdentity']);
  });

  test('signs in by Pod Identity', async () => {
    const { keys, calls } = await check(
      {},
      {
        files: { token: 'jwt' },
        env: (home, standIn) => ({
          AWS_CONTAINER_CREDENTIALS_FULL_URI: `${standIn}/pod`,
          AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE: join(home, 'token'),
        }),
      },
    );
    expect(calls).toMatchObject([{ headers: { authorization: 'jwt' } }]);
    expect(keys).toEqual(['KEY_pod']);
  });

  test('says where credentials can come from, and sends nothing unsigned', async () => {
    const { keys, calls, message } = await check({});
    expect(message).toMatch(/Found no AWS credentials.*AWS_ACCESS_KEY_ID/);
    expect([keys, calls]).toEqual([[], []]);
  });

  test('gives the reason why a role is refused', async () => {
    const body =
      '<ErrorResponse><Error><Code>AccessDenied</Code><Message>s3cr3t may not</Message></Error></ErrorResponse>';
    const { message } = await check(
      { role_arn: ROLE },
      { env: ownKeys, answer: () => ({ status: 403, body }) },
    );
    expect(message).toContain(`Cannot assume the role ${ROLE} (*** may not)`);
  });

  test('ends on a signal while STS is silent', async () => {
    const { run, standIn } = await start(
      { role_arn: ROLE },
      { env: ownKeys, answer: () => 'hang' },
    );
    await eventually(() => standIn.requests.length > 0);
    run.child.kill('SIGTERM');
    expect((await run.ended).code).toBe(143);
    expect(standIn.requests).toHaveLength(1);
  });
});
