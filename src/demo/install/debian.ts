import { existsSync, readdirSync } from 'node:fs';
import { mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type Host, type PackageSource, run } from './source';

export const debian: PackageSource = {
  id: 'debian',
  title: "the system's apt sources",
  clients: ['apt-get'],
  unpack,
  binFolders: ['usr/bin', 'bin'],
  libraryFolders,
  installCommand: 'sudo apt-get install',
};

/** Package lists and downloads of our own, and none of the hooks that act on the system's. */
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
async function unpack(client: string, names: string[], root: string, host: Host): Promise<void> {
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
