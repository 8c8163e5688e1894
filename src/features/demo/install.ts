/** Unpacks missing programs from a package manager, without root and without changing the system. */
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import which from 'which';
import { unique } from '../../core/model/collections';
import { cacheFolder, type Env } from '../../core/model/environment';
import { listOf, shellWord } from '../../core/model/text';

/** The machine that a program is wanted on. */
export interface Host {
  readonly env: Env;
  /** Tells the user what is being done. */
  readonly say: (line: string) => void;
  readonly signal?: AbortSignal;
}

export interface Package {
  readonly name: string;
  /** For a program that has to be told where its unpacked files are. */
  readonly launch?: (root: string) => Launch;
}

interface Launch {
  /** The executable under the root, if it is not in the source's usual place. */
  readonly file?: string;
  readonly env?: Readonly<Record<string, string>>;
  readonly args?: readonly string[];
}

export interface Program {
  readonly name: string;
  readonly packages: Readonly<Partial<Record<PackageSource['id'], Package>>>;
}

interface PackageSource {
  readonly id: 'debian' | 'homebrew' | 'conda';
  readonly title: string;
  /** Any one of these on PATH will do. */
  readonly clients: readonly string[];
  readonly unpack: (client: string, names: string[], root: string, host: Host) => Promise<void>;
  /** The folder under the root that holds executables. */
  readonly binFolder: string;
  /** How a person would install these packages for good. */
  readonly installCommand: string;
}

const SOURCES: readonly PackageSource[] = [
  {
    id: 'debian',
    title: "the system's apt sources",
    clients: ['apt-get'],
    unpack: unpackDebs,
    binFolder: 'usr/bin',
    installCommand: 'sudo apt-get install',
  },
  {
    id: 'homebrew',
    title: 'Homebrew',
    clients: ['brew'],
    async unpack(client, names, root, host): Promise<void> {
      for (const name of names) {
        await run(client, ['fetch', '--force-bottle', name], host);
        const bottle = (await run(client, ['--cache', '--force-bottle', name], host)).stdout.trim();
        // A bottle holds NAME/VERSION/bin.
        await run('tar', ['-xzf', bottle, '-C', root, '--strip-components=2'], host);
      }
    },
    binFolder: 'bin',
    installCommand: 'brew install',
  },
  {
    id: 'conda',
    title: 'conda-forge',
    clients: ['micromamba', 'mamba', 'conda'],
    async unpack(client, names, root, host): Promise<void> {
      const place = ['--prefix', join(root, 'env')];
      const channel = ['--override-channels', '--channel', 'conda-forge'];
      await run(client, ['create', '--yes', '--quiet', ...place, ...channel, ...names], host);
    },
    binFolder: 'env/bin',
    installCommand: 'conda install -c conda-forge',
  },
];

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
    const wanted = missing().filter(({ packages }) => packages[source.id]);
    const client = clientOf(source, host);
    if (wanted.length === 0 || client === undefined) continue;
    const names = namesOf(wanted);
    host.say(`Not on PATH: ${names}. Downloading from ${source.title}, once and without root,`);
    host.say(`into ${cache}`);
    await unpack(wanted, { source, client, cache }, host).catch((error: Error) => {
      host.signal?.throwIfAborted();
      host.say(`That failed: ${error.message}`);
    });
  }
  const left = missing();
  if (left.length === 0) return env;

  // The advice is for the package managers that this machine has; for all of them when it has none.
  const complete = SOURCES.filter(({ id }) => left.every(({ packages }) => packages[id]));
  const present = complete.filter((source) => clientOf(source, host));
  const commands = (present.length > 0 ? present : complete)
    .map((source) => `\`${source.installCommand} ${packagesOf(left, source).join(' ')}\``)
    .join(' or ');
  throw new Error(`could not find or download ${namesOf(left)}. Run ${commands}, then try again.`);
}

function namesOf(programs: readonly Program[]): string {
  return listOf(programs.map(({ name }) => name));
}

function packagesOf(programs: readonly Program[], { id }: PackageSource): string[] {
  return unique(programs.flatMap(({ packages }) => packages[id]?.name ?? []));
}

function clientOf(source: PackageSource, { env }: Host): string | undefined {
  return source.clients.map((name) => findOnPath(name, env)).find(Boolean);
}

/**
 * Each run unpacks into a folder of its own, so that runs can overlap or be cut short. A script
 * that launches a program appears in the cache's `bin` only once the program is fully unpacked.
 */
async function unpack(
  programs: readonly Program[],
  { source, client, cache }: { source: PackageSource; client: string; cache: string },
  host: Host,
): Promise<void> {
  await mkdir(join(cache, 'bin'), { recursive: true });
  const root = await mkdtemp(join(cache, `${source.id}-`));
  const scriptOf = ({ name }: Program): string => join(root, `${name}.sh`);
  try {
    await source.unpack(client, packagesOf(programs, source), root, host);
    for (const one of programs) {
      await writeFile(scriptOf(one), launcher(one, source, root), { mode: 0o755 });
    }
  } catch (error) {
    await rm(root, { recursive: true, force: true, maxRetries: 5 });
    throw error;
  }
  for (const one of programs) await rename(scriptOf(one), join(cache, 'bin', one.name));
}

function launcher({ name, packages }: Program, source: PackageSource, root: string): string {
  const from = packages[source.id];
  const { file = join(source.binFolder, name), env = {}, args = [] } = from?.launch?.(root) ?? {};
  if (!existsSync(join(root, file))) throw new Error(`its package ${from?.name} holds no ${name}`);
  return [
    '#!/bin/sh',
    ...Object.entries(env).map(([variable, value]) => `export ${variable}=${shellWord(value)}`),
    `exec ${[join(root, file), ...args].map(shellWord).join(' ')} "$@"\n`,
  ].join('\n');
}

export function findOnPath(name: string, { PATH }: Env): string | undefined {
  return (PATH && which.sync(name, { path: PATH, nothrow: true })) || undefined;
}

/** Runs a program to its end and returns what it wrote. On failure, throws its last line of stderr. */
export async function run(
  program: string,
  args: readonly string[],
  { env, signal }: Omit<Host, 'say'>,
): Promise<{ stdout: string; stderr: string }> {
  try {
    return await promisify(execFile)(program, args, { env, signal, maxBuffer: Infinity });
  } catch (error) {
    signal?.throwIfAborted();
    const { stderr = '', message } = error as Error & { stderr?: string };
    throw new Error((stderr.trim() || message).trim().split('\n').at(-1), { cause: error });
  }
}

/** Keeps apt's lists and downloads in this folder, and turns off hooks that would change the system. */
function privateSettings(folder: string): string {
  return `Dir::State::Lists "${folder}/lists";
Dir::Cache "${folder}";
Dir::Cache::Archives "${folder}/archives";
Debug::NoLocking "true";
Acquire::Languages "none";
#clear APT::Update::Pre-Invoke;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
`;
}

/** apt checks the signatures, and adds whichever dependencies the system lacks. */
async function unpackDebs(
  client: string,
  names: string[],
  root: string,
  host: Host,
): Promise<void> {
  const work = join(root, 'apt');
  const [archives, settings] = [join(work, 'archives'), join(work, 'apt.conf')];
  await mkdir(join(work, 'lists', 'partial'), { recursive: true });
  await mkdir(join(archives, 'partial'), { recursive: true });
  await writeFile(settings, privateSettings(work));
  const apt = (...args: string[]): Promise<unknown> =>
    run(client, ['--config-file', settings, '-qq', ...args], host);

  // One source that is down fails the update, though the others may be enough.
  await apt('update').catch(() => undefined);
  await apt('install', '--download-only', '--reinstall', '--no-install-recommends', ...names);
  for (const file of await readdir(archives)) {
    if (file.endsWith('.deb')) await run('dpkg-deb', ['-x', join(archives, file), root], host);
  }
  await rm(work, { recursive: true });
}
