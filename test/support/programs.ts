import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Package, type Program, providePrograms } from '../../src/features/demo/install';
import { PROMETHEUS } from '../../src/features/demo/start';

const subfolders = (folder: string) =>
  (existsSync(folder) ? readdirSync(folder, { withFileTypes: true }) : [])
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => join(folder, name));

/** The shared libraries that the system lacks are unpacked with the program. */
const deb = (name: string, launch?: Package['launch']): Package => ({
  name,
  launch: (root) => {
    const libraries = [join(root, 'usr/lib'), join(root, 'lib')]
      .flatMap(subfolders)
      .filter((folder) => /-linux-gnu\w*$/.test(folder))
      .flatMap((folder) => [folder, ...subfolders(folder)]);
    const own = launch?.(root);
    const path = libraries.length > 0 && { LD_LIBRARY_PATH: libraries.join(':') };
    return { ...own, env: { ...path, ...own?.env } };
  },
});

const fromDebian = (name: string, launch?: Package['launch']): Program => ({
  name,
  packages: { debian: deb(name, launch) },
});

const everywhere = (name: string, from = name): Program => ({
  name,
  packages: { debian: deb(from), conda: { name: from }, homebrew: { name: from } },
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
function makeTemplatesLocal(root: string) {
  const file = join(root, 'usr/bin/prometheus-alertmanager');
  const code = readFileSync(file, 'latin1');
  const [absolute, relative] = [`/${ALERTMANAGER_TEMPLATES}`, `${ALERTMANAGER_TEMPLATES}/`];
  writeFileSync(file, code.replaceAll(absolute, relative), 'latin1');
  return {};
}

const PROGRAMS: Program[] = [
  PROMETHEUS,
  everywhere('promtool', 'prometheus'),
  everywhere('openssl'),
  fromDebian('victoria-metrics'),
  fromDebian('prometheus-alertmanager', makeTemplatesLocal),
  fromDebian('prometheus-pushgateway'),
  fromDebian('git', (root) => ({ env: unpacked(root, { GIT_EXEC_PATH: 'usr/lib/git-core' }) })),
  fromDebian('chromium', (root) => ({
    file: 'usr/lib/chromium/chromium',
    env: unpacked(root, { FONTCONFIG_PATH: 'etc/fonts', XDG_DATA_HOME: 'usr/share' }),
  })),
  // zsh takes the place of its modules from no variable, so the tests' .zshrc reads this one.
  fromDebian('zsh', (root) => ({
    file: existsSync(join(root, 'bin/zsh')) ? 'bin/zsh' : undefined,
    env: { ZSH_UNPACKED_IN: root },
  })),
];

/** Jest's global set-up: puts every program that the tests run on their PATH, or fails. */
export default async function provideTestPrograms() {
  // No test may ask a cloud's metadata service for credentials, also not by accident.
  process.env.AWS_EC2_METADATA_DISABLED = 'true';
  // The servers live for seconds, and would spend a tenth of that collecting garbage.
  process.env.GOGC = '400';
  const say = (line: string) => process.stderr.write(`${line}\n`);
  process.env.PATH = (await providePrograms(PROGRAMS, { env: process.env, say })).PATH;
}
