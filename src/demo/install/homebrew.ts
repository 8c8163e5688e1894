import { type PackageSource, run } from './source';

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
