/** `slo init` on a really scraped Caddy and Traefik, with the truth counted at the client. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../../src/features/demo/server';
import {
  eventually,
  runCli,
  startProcess,
  startPrometheus,
  startProxy,
  tempFolder,
} from '../support';

const cwd = tempFolder();
let prometheus: string;
let now: number;
let results;
let stderr: string;

const slo = (args: string[], files = {}) =>
  runCli([...args, '--url', prometheus], { cwd, files, now });
const read = (name: string) =>
  readFileSync(join(cwd, 'slo-specs', name), 'utf8').replace(/\n *# /g, ' ');
const address = async () => `127.0.0.1:${await freePort()}`;

/** Each has one port for users and one for its metrics. */
async function startCaddy(upstream: string) {
  const [users, metrics] = [await address(), await address()];
  const Caddyfile = `{
    admin off
    auto_https off
    persist_config off
    default_bind 127.0.0.1
    metrics
  }
  http://:${users.split(':')[1]} {
    encode gzip
    reverse_proxy ${upstream}
  }
  http://:${metrics.split(':')[1]} {
    metrics
  }`;
  startProcess('caddy', ['run'], { cwd: tempFolder({ Caddyfile }) });
  return { job: 'caddy', users, metrics };
}

async function startTraefik(upstream: string) {
  const [users, metrics] = [await address(), await address()];
  const http = {
    routers: { shop: { rule: 'PathPrefix(`/`)', service: 'shop', entryPoints: ['web'] } },
    services: { shop: { loadBalancer: { servers: [{ url: upstream }] } } },
  };
  const args = [
    '--global.checkNewVersion=false',
    '--global.sendAnonymousUsage=false',
    `--entryPoints.web.address=${users}`,
    `--entryPoints.metrics.address=${metrics}`,
    '--metrics.prometheus.entryPoint=metrics',
    '--providers.file.filename=routes.yaml',
  ];
  startProcess('traefik', args, { cwd: tempFolder({ 'routes.yaml': JSON.stringify({ http }) }) });
  return { job: 'traefik', users, metrics };
}

/** Waits until a query gives this value. */
async function scraped(query: string, value: number) {
  await eventually(
    async () => {
      const reply = await fetch(`${prometheus}/api/v1/query?${new URLSearchParams({ query })}`);
      return Number((await reply.json()).data.result[0]?.value[1]) === value;
    },
    () => query,
  );
}

beforeAll(async () => {
  let served = 0;
  let hanging: AbortController;
  const shop = await startProxy(undefined, ({ path }) => {
    if (path === '/metrics') return { body: `http_requests_total{code="200"} ${served}\n` };
    if (path === '/crash') return 'drop';
    if (path === '/hang') {
      hanging.abort();
      return 'hang';
    }
    served++;
    return { body: 'ok', headers: { connection: 'close' } };
  });
  const proxies = [await startCaddy(shop.url), await startTraefik(shop.url)];
  const scrape_configs = [...proxies, { job: 'shop', metrics: new URL(shop.url).host }].map(
    ({ job, metrics }) => ({
      job_name: job,
      scrape_interval: '1s',
      static_configs: [{ targets: [metrics] }],
    }),
  );
  ({ url: prometheus } = await startPrometheus([], {
    config: () => JSON.stringify({ scrape_configs }),
  }));
  await scraped('sum(up)', 3);
  await scraped('count(traefik_config_reloads_total > 0)', 1);

  for (const { users } of proxies) {
    const get = async (path: string, signal?: AbortSignal) =>
      (await fetch(`http://${users}${path}`, { signal })).text();
    for (let i = 0; i < 40; i++) await get('/');
    for (let i = 0; i < 7; i++) await get('/crash');
    for (let i = 0; i < 3; i++)
      await get('/hang', (hanging = new AbortController()).signal).catch(() => '');
  }
  // A second later, so that the last scrape lies before the evaluation.
  await scraped('sum(traefik_service_requests_total offset 1s)', 50);
  await scraped('sum(caddy_http_requests_total{handler!="metrics"} offset 1s)', 50);
  await scraped('sum(http_requests_total offset 1s)', 80);

  now = Math.floor(Date.now() / 1000);
  ({ stderr } = await slo(['init']));
  ({ results } = JSON.parse((await slo(['check', '--output', 'json'])).stdout));
});

test('each proxy gives one spec, which counts the requests that the client sent', () => {
  expect(readdirSync(join(cwd, 'slo-specs'))).toEqual([
    'caddy.yaml',
    'shop-file.yaml',
    'shop.yaml',
  ]);
  // On a busy machine scrapes time out, which is charged as an outage.
  const counted = results.map(({ id, total, bad, charged = 0 }) => ({
    id,
    total: total - charged,
    bad: bad - charged,
  }));
  expect(counted).toMatchObject([
    { id: 'caddy-availability', total: 50, bad: 7 },
    { id: 'caddy-latency' },
    { id: 'shop-file-availability', total: 50, bad: 10 },
    { id: 'shop-file-latency' },
    { id: 'shop-availability', total: 80, bad: 0 },
  ]);
});

test('the files say what shows a hang, and which view is nearest to the user', () => {
  expect(read('shop-file.yaml')).toMatch(
    /^# Nearest to the user.*499 means that the client gave up/s,
  );
  expect(read('caddy.yaml')).toContain('only latency shows a hang');
  expect(read('shop.yaml')).toMatch(
    /^# shop-file.yaml seems to be this service too, and nearer to the user/,
  );
  expect(stderr).toContain('shop-file.yaml seems to be this service too');
});

test('validate --live accepts them, and refuses bytes as requests', async () => {
  expect(await slo(['validate', '--live'])).toMatchObject({ code: 0 });
  const bytes = `sli: { name: Bytes, target: 99%, success_definition: { http_status: { error: [5xx] } },
    source: { metric: traefik_entrypoint_responses_bytes_total, labels: { http_status: code } } }`;
  expect(await slo(['validate', '--live', 'bytes.yaml'], { 'bytes.yaml': bytes })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('no count of requests'),
  });
});
