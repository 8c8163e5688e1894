import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { MINUTE } from '../../core/model/time';
import { type Host, type Program, providePrograms, run } from './install';
import { createRemoteWriter, type RemoteWriter } from './remote-write';
import { type Server, type ServerProgram, startServer } from './server';
import { shopHistory } from './shop';

export const PROMETHEUS: Program = {
  name: 'prometheus',
  packages: {
    debian: {
      name: 'prometheus',
      launch: (root) => {
        const pages = join(root, 'usr/share/prometheus/web/');
        return { args: existsSync(pages) ? [`--web.local-assets=${pages}`] : [] };
      },
    },
    conda: { name: 'prometheus' },
    homebrew: { name: 'prometheus' },
  },
};

export interface Demo extends Server {
  /** How many samples the history up to the start has. */
  readonly samples: number;
  /** Carries the history on to a later time. */
  readonly advance: RemoteWriter;
}

/** Starts a real Prometheus on loopback that holds the shop's history up to `now`. */
export async function startDemo(now: number, host: Host, port?: number): Promise<Demo> {
  const { signal } = host;
  const env = await providePrograms([PROMETHEUS], host);
  const flags = await remoteWriteFlags({ env, signal });
  const server = await startServer({ ...prometheusWith(flags), env, port, signal });
  try {
    const advance = createRemoteWriter(server.url, shopHistory(now), signal);
    // Until a series is written again, Prometheus walks all samples of its last write in each query.
    const samples = (await advance(now - 5 * MINUTE)) + (await advance(now));
    return { ...server, samples, advance };
  } catch (error) {
    await server.stop();
    throw error;
  }
}

/**
 * The history goes in by remote write, which unlike promtool's backfill carries native histograms
 * and can go on while the server runs. Prometheus refuses samples older than half a block, so blocks are long.
 */
async function remoteWriteFlags(host: Omit<Host, 'say'>): Promise<string[]> {
  const { stdout, stderr } = await run('prometheus', ['--help'], host);
  // A feature until 2.33, and a flag of its own since.
  const hasFlag = (stdout + stderr).includes('enable-remote-write-receiver');
  return [
    hasFlag ? '--web.enable-remote-write-receiver' : '--enable-feature=remote-write-receiver',
    '--enable-feature=native-histograms',
    '--storage.tsdb.min-block-duration=200d',
    '--storage.tsdb.max-block-duration=200d',
  ];
}

/** A Prometheus that scrapes nothing and keeps everything. */
export function prometheusWith(flags: readonly string[]): ServerProgram {
  return {
    program: 'prometheus',
    prepare: (folder) => writeFile(join(folder, 'prometheus.yml'), '{}\n'),
    args: (address) => [
      '--config.file=prometheus.yml',
      '--storage.tsdb.path=data',
      '--storage.tsdb.retention.time=20y',
      `--web.listen-address=${address}`,
      ...flags,
    ],
    readyWhen: /Server is ready to receive web requests/,
  };
}
