// Services that a real Prometheus scrapes every second, while `slo verify --for` looks on.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { runCli, startPrometheus } from '../../support';

const now = () => Math.floor(Date.now() / 1000);
const servers = [];
afterAll(() => servers.forEach((server) => server.close().closeAllConnections()));

/** Serves 2,000 requests a second from the moment that it gets an error ratio. */
async function startService(job, version) {
  const service = { job, version, errorRatio: undefined, address: '' };
  const started = now();
  let [good, bad, last] = [0, 0, Date.now()];
  const server = createServer((_, response) => {
    const requests = service.errorRatio === undefined ? 0 : (Date.now() - last) * 2;
    bad += requests * (service.errorRatio ?? 0);
    good += requests * (1 - (service.errorRatio ?? 0));
    last = Date.now();
    response.setHeader('content-type', 'text/plain; version=0.0.4');
    response.end(`http_requests_total{status_code="200"} ${Math.floor(good)}
http_requests_total{status_code="500"} ${Math.floor(bad)}
process_start_time_seconds ${started}
`);
  });
  servers.push(server);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  service.address = `127.0.0.1:${server.address().port}`;
  return service;
}

// A canary fails no sooner than the next full minute, which the baseline must have begun.
test('--for sees a good rollout through, and ends at once on a bad one', async () => {
  const pairs = ['good', 'bad'].map((job) => ['v1', 'v2'].map((one) => startService(job, one)));
  const services = await Promise.all(pairs.flat());
  const targets = services.map(({ job, version, address }) => ({
    targets: [address],
    labels: { job, version },
  }));
  const scrape = { job_name: 'shop', scrape_interval: '1s', static_configs: targets };
  const { url } = await startPrometheus([], {
    config: () => JSON.stringify({ scrape_configs: [scrape] }),
  });
  const scraped = async () =>
    (await (await fetch(`${url}/api/v1/query?query=up==1`)).json()).data.result.length;
  while ((await scraped()) < services.length) await sleep(200);

  for (const service of services) {
    service.errorRatio = service.job === 'bad' && service.version === 'v2' ? 0.05 : 0.0002;
  }
  const verify = async (job, length) => {
    const spec = `sli:
  name: ${job}
  source: { metric: 'http_requests_total{job="${job}"}' }
  success_definition: { http_status: { error: [5xx] } }
  target: { success_rate: 99.9% }
`;
    const looks = ['--since', 'now', '--for', length, '--interval', '1s', '--canary', 'version=v2'];
    const args = ['verify', 'spec.yaml', '--url', url, ...looks, '--output', 'json'];
    const run = await runCli(args, { files: { 'spec.yaml': spec }, now });
    const report = JSON.parse(run.stdout);
    const lasted = (Date.parse(report.evaluatedAt) - Date.parse(report.since)) / 1000;
    return { ...run, ...report, lasted };
  };
  const [good, bad] = await Promise.all([verify('good', '12s'), verify('bad', '10m')]);

  expect(good).toMatchObject({ code: 0, verdict: 'pass' });
  expect(good.lasted).toBeGreaterThanOrEqual(12);
  expect(good.stderr).toMatch(/^\S+Z inconclusive good: /);
  expect(good.stderr.match(/ pass good: /g)?.length ?? 0).toBeLessThanOrEqual(1);

  expect(bad).toMatchObject({ code: 1, verdict: 'fail' });
  expect(bad.lasted).toBeLessThan(600);
  expect(bad.results[0].candidate.burnRate).toBeCloseTo(50, -1);
}, 240_000);
