// The package managers that a missing program can be unpacked from.
import { execFile } from 'node:child_process';
import { mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import which from 'which';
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
  readonly packages: Readonly<Partial<Record<SourceId, Package>>>;
}

/** A package manager that can be used without root and without changing the system. */
export interface PackageSource {
  readonly id: SourceId;
  readonly title: string;
  /** Any one of these on PATH will do. */
  readonly clients: readonly string[];
  readonly unpack: (client: string, names: string[], root: string, host: Host) => Promise<void>;
  /** The folder under the root that holds executables. */
  readonly binFolder: string;
  /** How a person would install these packages for good. */
  readonly installCommand: string;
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

export const debian: PackageSource = {
  id: 'debian',
  title: "the system's apt sources",
  clients: ['apt-get'],
  unpack: unpackDebs,
  binFolder: 'usr/bin',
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
  binFolder: 'bin',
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
  binFolder: 'env/bin',
  installCommand: 'conda install -c conda-forge',
};
