import * as fs from 'node:fs';
import { join } from 'node:path';
import { version } from '../../package.json';
import { runBin, tempFolder } from '../support';

const PRINTS_VERSION = { code: 0, stdout: `${version}\n`, stderr: '' };

async function warmCache() {
  const env = { XDG_CACHE_HOME: tempFolder() };
  expect(await runBin(['--version'], { env })).toMatchObject(PRINTS_VERSION);
  const folder = join(env.XDG_CACHE_HOME, 'slo', 'code');
  const [entry] = fs.readdirSync(folder).map((name) => join(folder, name));
  /** Whether another run, which must work, found the entry useless and wrote a new one. */
  const isReplaced = async () => {
    const { ino } = fs.statSync(entry);
    expect(await runBin(['--version'], { env })).toMatchObject(PRINTS_VERSION);
    return fs.statSync(entry).ino !== ino;
  };
  return { folder, entry, isReplaced };
}

test('a second run uses the code that the first one cached', async () => {
  const { isReplaced } = await warmCache();
  expect(await isReplaced()).toBe(false);
});

test.each([
  ['cut short', (bytes: Buffer) => bytes.subarray(0, 5000)],
  ['empty', () => ''],
  ['all zeros', (bytes: Buffer) => bytes.fill(0)],
  ['damaged inside', (bytes: Buffer) => bytes.fill(0xff, 2000, 3000)],
])('an entry that is %s is replaced', async (_name, damage) => {
  const { entry, isReplaced } = await warmCache();
  fs.writeFileSync(entry, damage(fs.readFileSync(entry)));
  expect(await isReplaced()).toBe(true);
});

test('an entry that others can write is not run', async () => {
  const { entry, isReplaced } = await warmCache();
  fs.chmodSync(entry, 0o666);
  expect(await isReplaced()).toBe(true);
});

test('the entries of versions no longer in use are removed', async () => {
  const { folder, entry, isReplaced } = await warmCache();
  const stale = join(folder, 'of-another-version');
  fs.writeFileSync(stale, '');
  for (const file of [entry, stale]) fs.utimesSync(file, 0, 0);
  expect(await isReplaced()).toBe(true);
  expect(fs.existsSync(stale)).toBe(false);
});

test.each([
  ['cannot be made', () => ({ XDG_CACHE_HOME: join(tempFolder({ file: '' }), 'file') })],
  ['has no home', () => ({ HOME: undefined })],
])('a cache that %s goes unnoticed', async (_name, env) => {
  expect(await runBin(['--version'], { env: env() })).toMatchObject(PRINTS_VERSION);
});

test('NODE_DISABLE_COMPILE_CACHE turns the cache off', async () => {
  const env = { XDG_CACHE_HOME: tempFolder(), NODE_DISABLE_COMPILE_CACHE: '1' };
  expect(await runBin(['--version'], { env })).toMatchObject(PRINTS_VERSION);
  expect(fs.readdirSync(env.XDG_CACHE_HOME)).toEqual([]);
});
