import { mkdir, mkdtemp, rename, rm, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';
import { unique } from '../../../core/model/collections';
import { cacheFolder, type Env } from '../../../core/model/environment';
import { listOf, shellWord } from '../../../core/model/text';
import {
  conda,
  debian,
  findOnPath,
  homebrew,
  type Host,
  isExecutable,
  type Package,
  type PackageSource,
  type Program,
} from './source';

const SOURCES = [debian, homebrew, conda];

/**
 * Returns an environment whose PATH has all these programs. Those that the machine lacks are
 * unpacked into the user's cache, from the first package source that has them.
 */
export async function providePrograms(programs: readonly Program[], host: Host): Promise<Env> {
  const env = { ...host.env, PATH: [host.env.PATH, launchersFolder(host.env)].join(delimiter) };
  const missing = (): Program[] => programs.filter(({ name }) => !findOnPath(name, env));
  for (const source of SOURCES) await trySource(source, downloadsFor(missing(), source), host);
  if (missing().length > 0) throw new Error(installAdvice(missing(), host));
  return env;
}

function downloadsFor(programs: readonly Program[], { id }: PackageSource): Download[] {
  return programs.flatMap(({ name, packages: { [id]: from } }) =>
    from ? [{ program: name, from }] : [],
  );
}

function clientOf(source: PackageSource, { env }: Host): string | undefined {
  return source.clients.map((name) => findOnPath(name, env)).find(Boolean);
}

async function trySource(source: PackageSource, downloads: Download[], host: Host): Promise<void> {
  if (downloads.length === 0) return;
  const client = clientOf(source, host);
  if (client === undefined) return;
  const names = listOf(downloads.map(({ program }) => program));
  host.say(`Not on PATH: ${names}. Downloading from ${source.title}, once and without root,`);
  host.say(`into ${programsFolder(host.env)}`);
  try {
    await unpackIntoCache(downloads, { source, client }, host);
  } catch (error) {
    host.signal?.throwIfAborted();
    host.say(`That failed: ${(error as Error).message}`);
  }
}

/** The commands of the package managers that this machine has; of all of them when it has none. */
function installAdvice(programs: readonly Program[], host: Host): string {
  const complete = SOURCES.filter(({ id }) => programs.every(({ packages }) => packages[id]));
  const present = complete.filter((source) => clientOf(source, host));
  const commands = (present.length > 0 ? present : complete).map((source) => {
    const names = unique(downloadsFor(programs, source).map(({ from }) => from.name));
    return `\`${source.installCommand} ${names.join(' ')}\``;
  });
  const names = listOf(programs.map(({ name }) => name));
  return `could not find or download ${names}. Run ${commands.join(' or ')}, then try again.`;
}

/** A program, and the package of one source that holds it. */
interface Download {
  readonly program: string;
  readonly from: Package;
}

function programsFolder(env: Env): string {
  return join(cacheFolder(env) ?? join(homedir(), '.cache', 'slo'), 'programs');
}

/** Holds a wrapper script for each program. It appears only once the program is fully unpacked. */
function launchersFolder(env: Env): string {
  return join(programsFolder(env), 'bin');
}

/** Each run unpacks into a folder of its own, so that runs can overlap or be cut short. */
async function unpackIntoCache(
  downloads: readonly Download[],
  { source, client }: { source: PackageSource; client: string },
  host: Host,
): Promise<void> {
  await mkdir(launchersFolder(host.env), { recursive: true });
  const root = await mkdtemp(join(programsFolder(host.env), `${source.id}-`));
  try {
    await source.unpack(client, unique(downloads.map(({ from }) => from.name)), root, host);
    for (const download of downloads) {
      await download.from.relocate?.(root);
      await writeFile(join(root, `${download.program}.sh`), launcher(download, source, root), {
        mode: 0o755,
      });
    }
  } catch (error) {
    await rm(root, { recursive: true, force: true, maxRetries: 5 });
    throw error;
  }
  for (const { program } of downloads) {
    await rename(join(root, `${program}.sh`), join(launchersFolder(host.env), program));
  }
}

function launcher({ program, from }: Download, source: PackageSource, root: string): string {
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
