import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { clockFromAt, ROOT, startProcess, tempFolder, writeFiles } from './support';

jest.setTimeout(600_000);

/** As from the user's shell: npm's own settings stay, and those of the running script go. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(?!config_(registry|cache))/.test(name)),
);

const QUICKLY = ['--prefer-offline', '--no-audit', '--no-fund'];

const run = (cwd: string, program: string, ...args: string[]) =>
  execFileSync(program, args, { cwd, env, encoding: 'utf8', stdio: 'pipe' });

/** The project as a clone has it. Packing rebuilds dist/, which other tests are running. */
function freshCopy() {
  const copy = tempFolder();
  const isSource = (path: string) =>
    !/^\/(node_modules|dist|coverage|\.git)$/.test(path.slice(ROOT.length));
  cpSync(ROOT, copy, { recursive: true, filter: isSource });
  return copy;
}

function packFromCheckout() {
  const copy = freshCopy();
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  return join(copy, run(copy, 'npm', 'pack', '--silent').trim());
}

function packFromGit() {
  const repository = freshCopy();
  const git = (...args: string[]) =>
    run(repository, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args);
  git('init', '--quiet');
  git('add', '--all');
  git('commit', '--quiet', '--no-gpg-sign', '--no-verify', '--message', 'Copy the project');
  const url = `git+file://${repository}`;
  return join(repository, run(repository, 'npm', 'pack', '--silent', ...QUICKLY, url).trim());
}

function unpacked(tarball: string) {
  const folder = tempFolder();
  run(folder, 'tar', '-xzf', tarball);
  return folder;
}

let tarball: string;
beforeAll(() => void (tarball = packFromCheckout()));

test('packed from a git URL, it is the same package as from a checkout', () => {
  const folders = [tarball, packFromGit()].map(unpacked);
  expect(spawnSync('diff', ['-rq', ...folders], { encoding: 'utf8' })).toMatchObject({
    status: 0,
    stdout: '',
  });
});

describe('installed from npm pack', () => {
  const prefix = tempFolder();
  const installed = (...path: string[]) => join(prefix, 'lib', 'node_modules', 'slo', ...path);

  beforeAll(
    () => void run(prefix, 'npm', 'install', '--global', '--prefix', prefix, ...QUICKLY, tarball),
  );

  test('slo demo runs', async () => {
    const demo = await startProcess(join(prefix, 'bin', 'slo'), ['demo'], { env: clockFromAt() })
      .ended;
    expect(demo).toMatchObject({ code: 0, stdout: expect.stringMatching(/critical +payments/i) });
  });

  test('it carries the licences of the code that it bundles', () => {
    expect(readFileSync(installed('LICENSE'), 'utf8')).toContain('MIT');
    const licences = readFileSync(installed('dist', 'LICENSES.txt'), 'utf8');
    for (const name of ['axios', 'commander', 'yaml', 'zod', '@prometheus-io/lezer-promql']) {
      expect(licences).toMatch(new RegExp(`^${name} \\d.*\\n\\n.`, 'm'));
    }
  });

  test('every bundled package is a dependency, so that npm audit sees it', () => {
    const licences = readFileSync(installed('dist', 'LICENSES.txt'), 'utf8');
    const bundled = [...licences.matchAll(/^={80}\n(\S+) (\S+)/gm)].map(
      (it) => `${it[1]}@${it[2]}`,
    );
    const lines = run(ROOT, 'npm', 'ls', '--omit=dev', '--all', '--parseable', '--long');
    expect(bundled.length).toBeGreaterThan(10);
    expect(bundled.filter((name) => !lines.includes(`:${name}`))).toEqual([]);
  });

  test('the library type-checks and runs with no other package, by require and by import', () => {
    const project = join(prefix, 'lib');
    const source = `import { loadSpecs, type Slo } from 'slo';
      declare const console: { log(text: string): void };
      void loadSpecs([${JSON.stringify(installed('slo-specs', 'api.yaml'))}]).then(({ slos }) => {
        // @ts-expect-error The types are real ones.
        void slos[0].nonsense;
        console.log(slos.map(({ id }: Slo) => id).join());
      });`;
    const compilerOptions = { strict: true, module: 'nodenext', lib: ['es2022'], types: [] };
    writeFiles(project, {
      'user.cts': source,
      'user.mts': source,
      'tsconfig.json': JSON.stringify({ compilerOptions }),
    });

    expect(run(project, process.execPath, join(ROOT, 'node_modules/typescript/bin/tsc'))).toBe('');
    expect(run(project, process.execPath, 'user.cjs')).toBe('api\n');
    expect(run(project, process.execPath, 'user.mjs')).toBe('api\n');
  });
});
