// The package managers that a missing program can be unpacked from.
import { execFile } from 'node:child_process';
import { accessSync, constants, existsSync, readdirSync, statSync } from 'node:fs';
import { mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { delimiter, isAbsolute, join } from 'node:path';
import { promisify } from 'node:util';
import type { Env } from '../../../core/model/environment';

/** The machine that a program is wanted on. */
export interface Host {
  readonly env: Env;
  /** Tells the user what is being done. */
  readonly say: (line: string) => void;
  readonly signal?: AbortSignal;
}

export type SourceId = 'debian' | 'conda' | 'homebrew';

export interface Package {
  readonly name: string;
  /** Where the executable is among the unpacked files, if not in the source's usual place. */
  readonly file?: string;
  /** Variables and flags that point the program at its unpacked files. */
  readonly env?: (root: string) => Readonly<Record<string, string>>;
  readonly args?: (root: string) => readonly string[];
  /** Changes the unpacked files, for a path that no variable or flag can set. */
  readonly relocate?: (root: string) => Promise<void>;
}

export interface Program {
  readonly name: string;
  readonly packages: Readonly<Partial<Record<SourceId, Package>>>;
}

/** A package manager that can be used without root and without changing the system. */
export interface PackageSource {
  readonly id: SourceId;
  readonly title: string;
  /** Any one of these on PATH will do. */
  readonly clients: readonly string[];
  readonly unpack: (client: string, names: string[], root: string, host: Host) => Promise<void>;
  /** Folders under the root that hold executables, and shared libraries. */
  readonly binFolders: readonly string[];
  readonly libraryFolders?: (root: string) => readonly string[];
  /** How a person would install these packages for good. */
  readonly installCommand: string;
}

export function findOnPath(name: string, env: Env): string | undefined {
  const folders = (env.PATH ?? '').split(delimiter).filter((folder) => isAbsolute(folder));
  return folders.map((folder) => join(folder, name)).find(isExecutable);
}

export function isExecutable(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return statSync(file).isFile();
  } catch {
    return false;
  }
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

export const debian: PackageSource = {
  id: 'debian',
  title: "the system's apt sources",
  clients: ['apt-get'],
  unpack: unpackDebs,
  binFolders: ['usr/bin', 'bin'],
  libraryFolders,
  installCommand: 'sudo apt-get install',
};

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

function libraryFolders(root: string): string[] {
  return [join(root, 'usr/lib'), join(root, 'lib')]
    .filter((folder) => existsSync(folder))
    .flatMap(subfolders)
    .filter((folder) => /-linux-gnu\w*$/.test(folder))
    .flatMap((folder) => [folder, ...subfolders(folder)]);
}

function subfolders(folder: string): string[] {
  const entries = readdirSync(folder, { withFileTypes: true });
  return entries.filter((entry) => entry.isDirectory()).map(({ name }) => join(folder, name));
}

export const homebrew: PackageSource = {
  id: 'homebrew',
  title: 'Homebrew',
  clients: ['brew'],
  unpack: async (client, names, root, host) => {
    for (const name of names) {
      await run(client, ['fetch', '--force-bottle', name], host);
      const bottle = (await run(client, ['--cache', '--force-bottle', name], host)).stdout.trim();
      // A bottle holds NAME/VERSION/bin.
      await run('tar', ['-xzf', bottle, '-C', root, '--strip-components=2'], host);
    }
  },
  binFolders: ['bin'],
  installCommand: 'brew install',
};

export const conda: PackageSource = {
  id: 'conda',
  title: 'conda-forge',
  clients: ['micromamba', 'mamba', 'conda'],
  unpack: async (client, names, root, host) => {
    const place = ['--prefix', join(root, 'env')];
    const channel = ['--override-channels', '--channel', 'conda-forge'];
    await run(client, ['create', '--yes', '--quiet', ...place, ...channel, ...names], host);
  },
  binFolders: ['env/bin'],
  installCommand: 'conda install -c conda-forge',
};
