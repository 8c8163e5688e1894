import { gzipSync } from 'node:zlib';
import { HOUR } from '../../src/core/model/time';
import { makeCertificates } from '../core/prometheus/support';
import { AT, counter, ROOT, runBin, startPrometheus, tempFolder } from '../support';
import { startProxy } from '../support/proxy';

// Jest loads other builds of axios and yaml than the bundle holds, so these run the bundle itself.

const SPEC = `sli:
  name: Jobs
  source: { bad: 'jobs_total{ok="no"}', total: jobs_total }
  target: 99,5 ％
`;
const HISTORY = [counter('jobs_total', { ok: 'yes' }, { from: AT - 2 * HOUR, events: 1 })];

async function check(datasource: object, env = {}) {
  const config = JSON.stringify({ datasources: { main: datasource } });
  const cwd = tempFolder({ 'slo-specs/jobs.yaml': SPEC, 'slo.config.yaml': config });
  const run = await runBin(['check', '--at', String(AT), '--output', 'json'], { cwd, env });
  expect(run).toMatchObject({ code: 0, stderr: '' });
  expect(JSON.parse(run.stdout).results).toMatchObject([{ target: 0.995, total: 120, bad: 0 }]);
}

let url: string;
beforeAll(async () => ({ url } = await startPrometheus(HISTORY)));

test('it speaks TLS', async () => {
  const { ca, server } = makeCertificates();
  const tls = { cert_file: server.cert, key_file: server.key };
  const secure = await startPrometheus(HISTORY, {
    webConfig: JSON.stringify({ tls_server_config: tls }),
  });
  await check({ url: secure.url, tls_config: { ca_file: ca } });
});

test('it follows a redirect and reads a compressed reply', async () => {
  const front = await startProxy(url, async ({ target }, forward) => {
    if (target.startsWith('/old')) return { status: 307, headers: { location: target.slice(4) } };
    const body = gzipSync(JSON.stringify((await forward()).body));
    return { headers: { 'content-encoding': 'gzip' }, body };
  });
  await check({ url: `${front.url}/old` });
});

test('it goes through a proxy', async () => {
  const proxy = await startProxy(url, ({ target }, forward) =>
    forward({ path: new URL(target).pathname }),
  );
  await check({ url, proxy_url: proxy.url });
  expect(proxy.requests[0].target).toContain(url);
});

test("yaml's debugging variables print nothing, which could be a secret", async () => {
  const env = { LOG_TOKENS: '1', LOG_STREAM: '1' };
  const { stdout } = await runBin(['validate', '--output', 'json'], { cwd: ROOT, env });
  expect(() => JSON.parse(stdout)).not.toThrow();
});
