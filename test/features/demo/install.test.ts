import { execFileSync } from 'node:child_process';
import { chmodSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { findOnPath, providePrograms } from '../../../src/features/demo/install';
import { tempFolder } from '../../support';

const TOOL = {
  name: 'tool',
  packages: {
    debian: { name: 'tool-deb', launch: (root) => ({ args: [`--share=${root}/usr/share`] }) },
    conda: { name: 'tool-conda' },
    homebrew: { name: 'tool-brew' },
  },
};

const writeTool = (file: string, origin: string) =>
  `mkdir -p "$(dirname ${file})"; printf '#!/bin/sh\\necho ${origin} "$@"\\n' > ${file}; chmod +x ${file}`;

/** Stand-ins for the package managers, which would download. */
const APT = {
  'apt-get': `[ "$4" = update ] && exit 100; touch "$(dirname "$2")/archives/tool.deb"`,
  'dpkg-deb': writeTool('"$3/usr/bin/tool"', 'apt'),
};
const BROKEN_APT = { 'apt-get': 'echo "E: Unable to locate package" >&2; exit 100' };
const CONDA = { micromamba: writeTool('"$5/bin/tool"', 'conda') };
const BREW = {
  brew: `cd "$HOME"; [ "$1" = --cache ] && echo "$HOME/bottle.tgz" && exit
    ${writeTool('tool/1.0/bin/tool', 'brew')}; tar -czf bottle.tgz tool`,
};

function machineWith(scripts: Record<string, string>) {
  const entries = Object.entries(scripts).map(([name, text]) => [name, `#!/bin/sh\n${text}\n`]);
  const bin = tempFolder(Object.fromEntries(entries));
  for (const name of Object.keys(scripts)) chmodSync(join(bin, name), 0o755);
  for (const name of ['mkdir', 'dirname', 'chmod', 'touch', 'tar', 'gzip']) {
    symlinkSync(findOnPath(name, process.env) ?? name, join(bin, name));
  }
  const home = tempFolder();
  const said: string[] = [];
  const env = { PATH: bin, HOME: home, XDG_CACHE_HOME: join(home, "it's my cache") };
  const cache = join(env.XDG_CACHE_HOME, 'slo', 'programs');
  return { host: { env, say: (line: string) => said.push(line) }, said, cache };
}

async function runTool({ host }) {
  const env = await providePrograms([TOOL], host);
  return execFileSync('tool', ['hello'], { env, encoding: 'utf8' });
}

test('a program on PATH is used as it is', async () => {
  const machine = machineWith({ ...APT, tool: 'echo own "$@"' });
  expect(await runTool(machine)).toBe('own hello\n');
  expect(machine.said).toEqual([]);
});

test.each([
  ['apt', APT, /^apt --share=.*it's my cache.*\/usr\/share hello\n$/],
  ['conda-forge', CONDA, /^conda hello\n$/],
  ['Homebrew', BREW, /^brew hello\n$/],
])('a missing one comes from %s, once, and the user is told', async (title, scripts, output) => {
  const machine = machineWith(scripts);
  expect(await runTool(machine)).toMatch(output);
  expect(machine.said).toEqual([expect.stringContaining(title), `into ${machine.cache}`]);

  expect(await runTool(machine)).toMatch(output);
  expect(machine.said).toHaveLength(2);
});

test('two runs at once both get a whole program', async () => {
  const machine = machineWith(CONDA);
  const outputs = await Promise.all([runTool(machine), runTool(machine)]);
  expect(outputs).toEqual(['conda hello\n', 'conda hello\n']);
});

test('a source that fails says why and gives way to the next', async () => {
  const machine = machineWith({ ...BROKEN_APT, ...CONDA });
  expect(await runTool(machine)).toBe('conda hello\n');
  expect(machine.said).toContain('That failed: E: Unable to locate package');
});

test("when all fail, the machine's own install command is given and nothing is kept", async () => {
  const machine = machineWith(BROKEN_APT);
  await expect(runTool(machine)).rejects.toThrow(
    'could not find or download tool. Run `sudo apt-get install tool-deb`, then try again.',
  );
  expect(readdirSync(machine.cache, { recursive: true })).toEqual(['bin']);
});

test('without any package manager, the command for each is given', async () => {
  await expect(runTool(machineWith({}))).rejects.toThrow(
    /apt-get install tool-deb.*brew install tool-brew.*conda-forge tool-conda/,
  );
});
