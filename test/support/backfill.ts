// A Prometheus whose history is in blocks on disk, for the tests and the benchmarks.
import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { entryOf } from '../../src/core/model/collections';
import type { Env } from '../../src/core/model/environment';
import { floorTo, HOUR } from '../../src/core/model/time';
import { run } from '../../src/features/demo/install';
import { scrapesOf, type SyntheticSeries } from '../../src/features/demo/series';
import { type Server, startServer } from '../../src/features/demo/server';
import { prometheusWith } from '../../src/features/demo/start';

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
    ...prometheusWith(flags),
    env,
    prepare: async (folder, address) => {
      await writeFile(join(folder, 'prometheus.yml'), config?.(address) ?? '{}\n');
      if (history.length > 0) await backfill(history, folder, options);
    },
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

/** `name{label="value"}`, as the text formats write it. */
function seriesName({ metric, labels }: SyntheticSeries): string {
  const pairs = Object.entries(labels).map(([name, value]) => {
    return `${name}="${value.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`;
  });
  return pairs.length === 0 ? metric : `${metric}{${pairs.join(',')}}`;
}

/** Every sample of a series, a line each. OpenMetrics stamps in seconds, Prometheus text in ms. */
export function sampleLines(series: SyntheticSeries, unit: 'seconds' | 'milliseconds'): string {
  const name = seriesName(series);
  const scale = unit === 'seconds' ? 1 : 1000;
  let text = '';
  for (const { time, value } of scrapesOf(series)) {
    if (value !== null) text += `${name} ${value} ${time * scale}\n`;
  }
  return text;
}
