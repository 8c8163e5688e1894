import { existsSync } from 'node:fs';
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
  type Package,
  type PackageSource,
  type Program,
} from './source';

const SOURCES = [debian, homebrew, conda];

/** A program, and the package of one source that holds it. */
type Download = Package & { readonly program: string };

/**
 * Returns an environment whose PATH has all these programs. Those that the machine lacks are
 * unpacked into the user's cache, from the first package source that has them.
 */
export async function providePrograms(programs: readonly Program[], host: Host): Promise<Env> {
  const cache = join(cacheFolder(host.env) ?? join(homedir(), '.cache', 'slo'), 'programs');
  const env = {
    ...host.env,
    PATH: [host.env.PATH, join(cache, 'bin')].filter(Boolean).join(delimiter),
  };
  const missing = (): Program[] => programs.filter(({ name }) => !findOnPath(name, env));
  for (const source of SOURCES) {
    const [downloads, client] = [downloadsFor(missing(), source), clientOf(source, host)];
    if (downloads.length === 0 || client === undefined) continue;
    const names = listOf(downloads.map(({ program }) => program));
    host.say(`Not on PATH: ${names}. Downloading from ${source.title}, once and without root,`);
    host.say(`into ${cache}`);
    await unpack(downloads, { source, client, cache }, host).catch((error: Error) => {
      host.signal?.throwIfAborted();
      host.say(`That failed: ${error.message}`);
    });
  }
  if (missing().length > 0) throw new Error(installAdvice(missing(), host));
  return env;
}

function downloadsFor(programs: readonly Program[], { id }: PackageSource): Download[] {
  return programs.flatMap(({ name, packages: { [id]: from } }) =>
    from ? { ...from, program: name } : [],
  );
}

function clientOf(source: PackageSource, { env }: Host): string | undefined {
  return source.clients.map((name) => findOnPath(name, env)).find(Boolean);
}

/** The commands of the package managers that this machine has; of all of them when it has none. */
function installAdvice(programs: readonly Program[], host: Host): string {
  const complete = SOURCES.filter(({ id }) => programs.every(({ packages }) => packages[id]));
  const present = complete.filter((source) => clientOf(source, host));
  const commands = (present.length > 0 ? present : complete).map((source) => {
    const names = unique(downloadsFor(programs, source).map(({ name }) => name));
    return `\`${source.installCommand} ${names.join(' ')}\``;
  });
  const names = listOf(programs.map(({ name }) => name));
  return `could not find or download ${names}. Run ${commands.join(' or ')}, then try again.`;
}

/**
 * Each run unpacks into a folder of its own, so that runs can overlap or be cut short. A script
 * that launches a program appears in the cache's `bin` only once the program is fully unpacked.
 */
async function unpack(
  downloads: readonly Download[],
  { source, client, cache }: { source: PackageSource; client: string; cache: string },
  host: Host,
): Promise<void> {
  await mkdir(join(cache, 'bin'), { recursive: true });
  const root = await mkdtemp(join(cache, `${source.id}-`));
  const scriptOf = ({ program }: Download): string => join(root, `${program}.sh`);
  try {
    await source.unpack(client, unique(downloads.map(({ name }) => name)), root, host);
    for (const one of downloads) {
      await writeFile(scriptOf(one), launcher(one, source, root), { mode: 0o755 });
    }
  } catch (error) {
    await rm(root, { recursive: true, force: true, maxRetries: 5 });
    throw error;
  }
  for (const one of downloads) await rename(scriptOf(one), join(cache, 'bin', one.program));
}

function launcher(
  { program, name, launch }: Download,
  source: PackageSource,
  root: string,
): string {
  const { file = join(source.binFolder, program), env = {}, args = [] } = launch?.(root) ?? {};
  if (!existsSync(join(root, file))) throw new Error(`its package ${name} holds no ${program}`);
  return [
    '#!/bin/sh',
    ...Object.entries(env).map(([variable, value]) => `export ${variable}=${shellWord(value)}`),
    `exec ${[join(root, file), ...args].map(shellWord).join(' ')} "$@"\n`,
  ].join('\n');
}
