import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { entryOf } from '../../core/model/collections';
import type { Env } from '../../core/model/environment';
import { floorTo, HOUR } from '../../core/model/time';
import { run } from './install/source';
import { sampleLines, type SyntheticSeries } from './series';
import { type Server, startServer } from './server';

export interface PrometheusOptions {
  /** Its PATH has prometheus and, unless the history is empty, promtool. */
  readonly env: Env;
  /** The text of prometheus.yml, given the server's own address. By default nothing is scraped. */
  readonly config?: (address: string) => string;
  readonly flags?: readonly string[];
  /** Stores the history in blocks of this length, as a running server would. By default, in one. */
  readonly blockHours?: number;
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
const BLOCK_HOURS = 1458;

async function backfill(
  history: readonly SyntheticSeries[],
  folder: string,
  { env, signal, blockHours }: PrometheusOptions,
): Promise<void> {
  const input = join(folder, 'history.txt');
  const command = ['tsdb', 'create-blocks-from', 'openmetrics', '--quiet'];
  const length = `--max-block-duration=${blockHours ?? BLOCK_HOURS}h`;
  for (const part of blockHours ? inBlocks(history, blockHours * HOUR) : [history]) {
    await writeFile(input, openMetrics(part), { signal });
    await run('promtool', [...command, length, input, join(folder, 'data')], { env, signal });
  }
  await rm(input);
}

function inBlocks(history: readonly SyntheticSeries[], length: number): SyntheticSeries[][] {
  const blocks = new Map<number, SyntheticSeries[]>();
  for (const series of history) {
    for (let start = floorTo(series.from, length); start <= series.to; start += length) {
      const [to, gaps] = [
        Math.min(series.to, start + length - 1),
        [...(series.gaps ?? []), [0, start] as const],
      ];
      entryOf(blocks, start, (): SyntheticSeries[] => []).push({ ...series, to, gaps });
    }
  }
  return [...blocks.values()];
}

function* openMetrics(history: readonly SyntheticSeries[]): Generator<string> {
  for (const series of history) yield sampleLines(series, 'seconds');
  yield '# EOF\n';
}
