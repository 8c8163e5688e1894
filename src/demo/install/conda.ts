import { join } from 'node:path';
import { type PackageSource, run } from './source';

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
