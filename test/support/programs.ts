import { existsSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { providePrograms } from '../../src/features/demo/install';
import type { Program } from '../../src/features/demo/install/source';
import { PROMETHEUS } from '../../src/features/demo/start';

const fromDebian = (name: string): Program => ({ name, packages: { debian: { name } } });

const everywhere = (name: string, from = name): Program => ({
  name,
  packages: { debian: { name: from }, conda: { name: from }, homebrew: { name: from } },
});

/** The variables whose folders were unpacked, because the system had none of its own. */
const unpacked = (root: string, folders: Record<string, string>) =>
  Object.fromEntries(
    Object.entries(folders)
      .map(([name, folder]) => [name, join(root, folder)])
      .filter(([, folder]) => existsSync(folder)),
  );

/** Debian's Alertmanager will not start without templates in this folder, which it has built in. */
export const ALERTMANAGER_TEMPLATES = 'usr/share/prometheus/alertmanager';

/** Makes that path relative, at the same length. `startAlertmanager` puts templates there. */
async function makeTemplatesLocal(root: string) {
  const file = join(root, 'usr/bin/prometheus-alertmanager');
  const code = await readFile(file, 'latin1');
  const [absolute, relative] = [`/${ALERTMANAGER_TEMPLATES}`, `${ALERTMANAGER_TEMPLATES}/`];
  await writeFile(file, code.replaceAll(absolute, relative), 'latin1');
}

const PROGRAMS: Program[] = [
  PROMETHEUS,
  everywhere('promtool', 'prometheus'),
  everywhere('openssl'),
  fromDebian('victoria-metrics'),
  {
    name: 'prometheus-alertmanager',
    packages: { debian: { name: 'prometheus-alertmanager', relocate: makeTemplatesLocal } },
  },
  fromDebian('prometheus-pushgateway'),
  {
    name: 'git',
    packages: {
      debian: { name: 'git', env: (root) => unpacked(root, { GIT_EXEC_PATH: 'usr/lib/git-core' }) },
    },
  },
  {
    name: 'chromium',
    packages: {
      debian: {
        name: 'chromium',
        file: 'usr/lib/chromium/chromium',
        env: (root) => unpacked(root, { FONTCONFIG_PATH: 'etc/fonts', XDG_DATA_HOME: 'usr/share' }),
      },
    },
  },
  {
    name: 'zsh',
    // zsh takes the place of its modules from no variable, so the tests' .zshrc reads this one.
    packages: { debian: { name: 'zsh', env: (root) => ({ ZSH_UNPACKED_IN: root }) } },
  },
];

/** Jest's global set-up: puts every program that the tests run on their PATH, or fails. */
export default async function provideTestPrograms() {
  // No test may ask a cloud's metadata service for credentials, also not by accident.
  process.env.AWS_EC2_METADATA_DISABLED = 'true';
  const say = (line: string) => process.stderr.write(`${line}\n`);
  process.env.PATH = (await providePrograms(PROGRAMS, { env: process.env, say })).PATH;
}
