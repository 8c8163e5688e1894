import { mkdir, mkdtemp, rename, rm, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { unique } from '../../model/collections';
import { cacheFolder, type Env } from '../../model/environment';
import { shellWord } from '../../model/text';
import { type Host, isExecutable, type Package, type PackageSource } from './source';

/** A program, and the package of one source that holds it. */
export interface Order {
  readonly program: string;
  readonly from: Package;
}

export function programsFolder(env: Env): string {
  return join(cacheFolder(env) ?? join(homedir(), '.cache', 'slo'), 'programs');
}

/** Holds a launcher for each program that is whole and ready to run. */
export function launchersFolder(env: Env): string {
  return join(programsFolder(env), 'bin');
}

/** Each run unpacks into a folder of its own, so that runs can overlap or be cut short. */
export async function unpackIntoCache(
  orders: readonly Order[],
  { source, client }: { source: PackageSource; client: string },
  host: Host,
): Promise<void> {
  await mkdir(launchersFolder(host.env), { recursive: true });
  const root = await mkdtemp(join(programsFolder(host.env), `${source.id}-`));
  try {
    await source.unpack(client, unique(orders.map(({ from }) => from.name)), root, host);
    for (const order of orders) {
      await order.from.relocate?.(root);
      await writeFile(join(root, `${order.program}.sh`), launcher(order, source, root), {
        mode: 0o755,
      });
    }
  } catch (error) {
    await rm(root, { recursive: true, force: true, maxRetries: 5 });
    throw error;
  }
  for (const { program } of orders) {
    await rename(join(root, `${program}.sh`), join(launchersFolder(host.env), program));
  }
}

function launcher({ program, from }: Order, source: PackageSource, root: string): string {
  const places = from.file ? [from.file] : source.binFolders.map((bin) => join(bin, program));
  const file = places.map((place) => join(root, place)).find(isExecutable);
  if (file === undefined) throw new Error(`its package ${from.name} holds no ${program}`);
  const libraries = source.libraryFolders?.(root).join(':');
  const env = { ...(libraries && { LD_LIBRARY_PATH: libraries }), ...from.env?.(root) };
  return [
    '#!/bin/sh',
    ...Object.entries(env).map(([name, value]) => `export ${name}=${shellWord(value)}`),
    `exec ${[file, ...(from.args?.(root) ?? [])].map(shellWord).join(' ')} "$@"\n`,
  ].join('\n');
}
