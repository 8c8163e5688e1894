import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Env } from '../model/environment';
import { run } from './install/source';
import { sampleLines, type SyntheticSeries } from './series';
import { type Server, startServer } from './server';

export interface PrometheusOptions {
  /** Its PATH has prometheus and, unless the history is empty, promtool. */
  readonly env: Env;
  /** The text of prometheus.yml, given the server's own address. By default nothing is scraped. */
  readonly config?: (address: string) => string;
  readonly flags?: readonly string[];
  readonly port?: number;
  readonly signal?: AbortSignal;
}

/** Starts a real Prometheus on loopback that holds these series. */
export function servePrometheus(
  history: readonly SyntheticSeries[],
  options: PrometheusOptions,
): Promise<Server> {
  const { env, config, flags = [], port, signal } = options;
  return startServer({
    program: 'prometheus',
    env,
    prepare: async (folder, address) => {
      await writeFile(join(folder, 'prometheus.yml'), config?.(address) ?? '{}\n');
      if (history.length > 0) await backfill(history, folder, options);
    },
    args: (address) => [
      '--config.file=prometheus.yml',
      '--storage.tsdb.path=data',
      '--storage.tsdb.retention.time=20y',
      `--web.listen-address=${address}`,
      ...flags,
    ],
    readyWhen: /Server is ready to receive web requests/,
    port,
    signal,
  });
}

/** promtool reads its whole input once for each block, so the default of two hours is very slow. */
const BLOCK_LENGTH = '1458h';

async function backfill(
  history: readonly SyntheticSeries[],
  folder: string,
  { env, signal }: PrometheusOptions,
): Promise<void> {
  const input = join(folder, 'history.txt');
  await writeFile(input, openMetrics(history), { signal });
  const command = ['tsdb', 'create-blocks-from', 'openmetrics', '--quiet'];
  const args = [...command, `--max-block-duration=${BLOCK_LENGTH}`, input, join(folder, 'data')];
  await run('promtool', args, { env, signal });
  await rm(input);
}

function* openMetrics(history: readonly SyntheticSeries[]): Generator<string> {
  for (const series of history) yield sampleLines(series, 'seconds');
  yield '# EOF\n';
}
