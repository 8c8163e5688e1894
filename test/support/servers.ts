import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { SyntheticSeries } from '../../src/features/demo/series';
import { type Server, startServer } from '../../src/features/demo/server';
import { startDemo } from '../../src/features/demo/start';
import { type PrometheusOptions, sampleLines, servePrometheus } from './backfill';
import { tempFolder, writeFiles } from './files';
import { AT } from './history';
import { ALERTMANAGER_TEMPLATES } from './programs';

export type { Server };

const { env } = process;

const started: Server[] = [];
afterAll(() => Promise.all(started.map((server) => server.stop())));

/** Whatever a test leaves running is stopped when its file ends. */
function tracked(server: Server): Server {
  started.push(server);
  return server;
}

/** `webConfig` is the text of a web config file. With TLS in it, the URL is https. */
export async function startPrometheus(
  history: readonly SyntheticSeries[],
  { webConfig, ...options }: Omit<PrometheusOptions, 'env'> & { webConfig?: string } = {},
): Promise<Server> {
  if (webConfig === undefined) return tracked(await servePrometheus(history, { ...options, env }));
  const file = join(tempFolder({ 'web.yml': webConfig }), 'web.yml');
  const flags = [...(options.flags ?? []), `--web.config.file=${file}`];
  const server = await startPrometheus(history, { ...options, flags });
  const secure = webConfig.includes('tls_server_config');
  return secure ? { ...server, url: server.url.replace('http:', 'https:') } : server;
}

export async function startVictoriaMetrics(
  history: readonly SyntheticSeries[],
  { flags = [] }: { flags?: readonly string[] } = {},
): Promise<Server> {
  const server = tracked(
    await startServer({
      program: 'victoria-metrics',
      env,
      args: (address) => [
        '-storageDataPath=data',
        '-retentionPeriod=100y',
        `-httpListenAddr=${address}`,
        ...flags,
      ],
      readyWhen: /started VictoriaMetrics/,
    }),
  );
  await importHistory(server.url, history);
  return server;
}

async function importHistory(url: string, history: readonly SyntheticSeries[]) {
  let rows = 0;
  for (const series of history) {
    const body = sampleLines(series, 'milliseconds');
    rows += body.split('\n').length - 1;
    const reply = await fetch(`${url}/api/v1/import/prometheus`, { method: 'POST', body });
    if (!reply.ok) throw new Error(`VictoriaMetrics refused the history: ${await reply.text()}`);
  }
  const start = history.reduce((time, { from }) => Math.min(time, from - 1), Date.now() / 1000);
  // Rows are stored after the reply, and can be searched only once they and their index are flushed.
  for (let tries = 0; (await searchableRows(url, start, tries)) < rows; tries++) {
    if (tries === 600) throw new Error('VictoriaMetrics did not store the whole history.');
    await sleep(100);
  }
}

async function searchableRows(url: string, start: number, attempt: number) {
  await fetch(`${url}/internal/force_flush`);
  // Each attempt has a selector of its own, because the series that one finds are cached.
  const body = new URLSearchParams({
    'match[]': `{__name__!="",attempt!="${attempt}"}`,
    start: String(start),
    // This way of exporting is free of the limit on samples that some tests set.
    reduce_mem_usage: '1',
  });
  const lines = await (await fetch(`${url}/api/v1/export`, { method: 'POST', body })).text();
  const lists = lines.match(/"timestamps":\[[^\]]+/g) ?? [];
  return lists.reduce((count, list) => count + list.split(',').length, 0);
}

const SILENT_ROUTE = 'route: { receiver: nobody }\nreceivers: [{ name: nobody }]\n';

export async function startAlertmanager({ config = SILENT_ROUTE } = {}): Promise<Server> {
  const server = await startServer({
    program: 'prometheus-alertmanager',
    env,
    prepare: async (folder) =>
      writeFiles(folder, {
        'alertmanager.yml': config,
        [`${ALERTMANAGER_TEMPLATES}/default.tmpl`]: '',
        [`${ALERTMANAGER_TEMPLATES}/email.tmpl`]: '',
      }),
    args: (address) => [
      '--config.file=alertmanager.yml',
      '--storage.path=data',
      // Left alone, the cluster port would listen on every interface.
      '--cluster.listen-address=',
      `--web.listen-address=${address}`,
    ],
    readyWhen: /Listening/,
  });
  return tracked(server);
}

export async function startPushgateway(): Promise<Server> {
  const server = await startServer({
    program: 'prometheus-pushgateway',
    env,
    args: (address) => ['--persistence.file=', `--web.listen-address=${address}`],
    readyWhen: /Listening|TLS is disabled/,
  });
  return tracked(server);
}

/** The server of `slo demo`, with its history up to `now`. It takes a few seconds to start. */
export async function startDemoServer(now = AT): Promise<Server> {
  return tracked(await startDemo(now, { env, say: () => undefined }));
}
