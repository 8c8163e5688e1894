import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { BIN, runCli, startProcess, tempFolder } from '../../support';

const spec = (id: string) => `sli:
  id: ${id}
  name: Some service
  success_definition: { http_status: { error: [5xx] } }
  target: { success_rate: 99.9% }
`;

/** What is typed before Tab, and the line that the shell makes of it. */
const CASES = [
  ['slo vali', 'slo validate'],
  ['slo --vers', 'slo --version'],
  ['slo check --min-b', 'slo check --min-budget'],
  ['slo check --output jun', 'slo check --output junit'],
  ['slo check --fail-on=warn', 'slo check --fail-on=warning'],
  ['slo report -o ht', 'slo report -o html'],
  ['slo check --no-ledger slo-specs/sea', 'slo check --no-ledger slo-specs/search.yaml'],
  ['slo check --config note', 'slo check --config notes.txt'],
  ['slo check --url note', 'slo check --url note'],
  ['slo check --id chec', 'slo check --id checkout'],
  ['slo inspect sea', 'slo inspect search'],
  ['slo inspect search note', 'slo inspect search notes.txt'],
  ['slo init --template pay', 'slo init --template payment'],
  ['slo init --dir no', 'slo init --dir nook'],
  ['slo ledger pru', 'slo ledger prune'],
  ['slo ledger prune --hel', 'slo ledger prune --help'],
  ['slo completion z', 'slo completion zsh'],
];

/** zsh that the tests have unpacked is not where it expects to be. */
const FIND_ZSH_FILES = `if [[ -n $ZSH_UNPACKED_IN ]]; then
  module_path=($ZSH_UNPACKED_IN/usr/lib/*/zsh/$ZSH_VERSION)
  fpath=($ZSH_UNPACKED_IN/usr/share/zsh/functions/**/*(/))
fi`;

/** Types each line and a Tab into a real shell on a terminal, and has the shell write it down. */
const TYPIST = `${FIND_ZSH_FILES}
zmodload zsh/zpty
zpty shell $1
shift
zpty -w shell 'source ./setup; echo set$?up'
zpty -r shell seen '*set0up*'
for line; do
  zpty -w shell $line$'\\t\\C-aecho \\C-e >> lines; echo next$?one'
  zpty -r shell seen '*next0one*'
done
zpty -d shell`;

const COMPINIT = 'bindkey -e; autoload -Uz compinit; compinit -u -D';

test.each([
  ['bash', 'bash --norc -i', 'eval "$(slo completion bash)"'],
  ['zsh', 'zsh -f -i', `${FIND_ZSH_FILES}; ${COMPINIT}; eval "$(slo completion zsh)"`],
  [
    'zsh, from fpath,',
    'zsh -f -i',
    `${FIND_ZSH_FILES}; slo completion zsh > bin/_slo; fpath+=($PWD/bin); ${COMPINIT}`,
  ],
])('%s completes commands, flags, values, files and ids', async (_name, shell, setup) => {
  const cwd = tempFolder({
    setup,
    'bin/slo': `#!/bin/sh\nexec '${process.execPath}' '${BIN}' "$@"\n`,
    'notes.txt': '',
    'nook/empty': '',
    'slo-specs/checkout.yaml': spec('checkout'),
    'slo-specs/search.yaml': spec('search'),
    'slo-specs/broken.yaml': 'sli: [',
  });
  chmodSync(join(cwd, 'bin/slo'), 0o755);
  const env = { PATH: `${join(cwd, 'bin')}:${process.env.PATH}`, TERM: 'vt100' };
  const args = ['-f', '-c', TYPIST, 'typist', shell, ...CASES.map(([typed]) => typed)];
  expect(await startProcess('zsh', args, { cwd, env }).ended).toMatchObject({ code: 0 });

  const lines = readFileSync(join(cwd, 'lines'), 'utf8').trimEnd().split('\n');
  // The shells differ in whether a slash or an equals sign ends the word.
  expect(lines.map((line) => line.replace(/[/=]$/, ''))).toEqual(CASES.map(([, line]) => line));
});

test('without a name it takes the login shell, or asks for one', async () => {
  const known = await runCli(['completion'], { env: { SHELL: '/usr/bin/zsh' } });
  expect(known.stdout).toMatch(/^#compdef slo\n/);

  const unknown = await runCli(['completion'], { env: { SHELL: '/usr/bin/fish' } });
  expect(unknown).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining('bash') });
});
