// Small prom-client services that a real Prometheus scrapes, through a rollout and a crash.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually, ROOT, runCli, startProcess, startPrometheus, tempFolder } from '../../support';

/** Fails 30 requests before it listens, serves on, and prints its own counts at every scrape. */
const SERVICE = `
const client = require(${JSON.stringify(join(ROOT, 'node_modules', 'prom-client'))});
client.collectDefaultMetrics();
const requests = new client.Counter({ name: 'http_requests_total', help: '.', labelNames: ['status_code'] });
const own = { total: 0, bad: 0 };
function serve(status_code) {
  requests.inc({ status_code });
  own.total++;
  if (status_code >= 500) own.bad++;
}
for (let i = 0; i < 30; i++) serve(503);
const traffic = setInterval(() => serve(own.total % 50 === 49 ? 500 : 200), 5);
process.on('SIGUSR2', () => clearInterval(traffic));
const server = require('node:http').createServer(async (_, response) => {
  const counts = JSON.stringify(own);
  const text = await client.register.getSingleMetricAsString('http_requests_total');
  const start = await client.register.getSingleMetricAsString('process_start_time_seconds');
  console.log(counts);
  response.setHeader('content-type', client.register.contentType).end(text + '\\n' + start + '\\n');
});
server.listen(Number(process.argv[2]), '127.0.0.1', () => console.log(server.address().port));`;

test("the count is the services' own, less what was never scraped", async () => {
  const folder = tempFolder({ 'service.js': SERVICE, 'targets.json': '[]' });
  const discovery = { files: [join(folder, 'targets.json')], refresh_interval: '1s' };
  const scrape = { job_name: 'shop', scrape_interval: '1s', file_sd_configs: [discovery] };
  const { url } = await startPrometheus([], {
    config: () => JSON.stringify({ scrape_configs: [scrape] }),
  });
  const stored = async (port: string) => {
    const query = `sum(last_over_time(http_requests_total{instance="127.0.0.1:${port}"}[2s]))`;
    const { data } = await (
      await fetch(`${url}/api/v1/query?${new URLSearchParams({ query })}`)
    ).json();
    return Number(data.result[0]?.value[1]);
  };

  async function start(port = '0') {
    const { child, output, ended } = startProcess(process.execPath, [
      join(folder, 'service.js'),
      port,
    ]);
    const lines = () => output.stdout.split('\n').slice(0, -1);
    const own = await eventually(() => lines()[0]);
    const scraped = () =>
      lines()
        .slice(1)
        .map((line) => JSON.parse(line));
    /** Goes quiet until Prometheus has stored its last scrape, so that its own count is known to be there. */
    const stop = async (signal: NodeJS.Signals) => {
      await eventually(() => scraped().length >= 4);
      child.kill('SIGUSR2');
      await eventually(() => scraped().at(-1).total === scraped().at(-2).total);
      await eventually(async () => (await stored(own)) === scraped().at(-1).total);
      child.kill(signal);
      await ended;
      return scraped().at(-1);
    };
    return { port: own, stop };
  }
  const scrapeOnly = (...pods: { port: string }[]) =>
    writeFileSync(
      discovery.files[0],
      JSON.stringify([{ targets: pods.map(({ port }) => `127.0.0.1:${port}`) }]),
    );

  const [v1, v2] = [await start(), await start()];
  scrapeOnly(v1);
  await eventually(() => stored(v1.port));
  scrapeOnly(v1, v2);
  const lives = [await v1.stop('SIGTERM'), await v2.stop('SIGKILL')];
  scrapeOnly(v2);
  lives.push(await (await start(v2.port)).stop('SIGTERM'));

  const spec = `sli:
  name: shop
  source: { metric: 'http_requests_total{job="shop"}' }
  success_definition: { http_status: { error: [5xx] } }
  target: { success_rate: 99% }`;
  const { stdout } = await runCli(['check', '-', '--url', url, '--output', 'json'], {
    stdin: spec,
    now: Math.ceil(Date.now() / 1000),
  });
  const [result] = JSON.parse(stdout).results;
  const sum = (column: string) => lives.reduce((count, life) => count + life[column], 0);
  expect(result).toMatchObject({ total: sum('total'), bad: sum('bad') });
  expect(result.notes.map(({ code }) => code)).not.toContain('uncertain_counts');
});
