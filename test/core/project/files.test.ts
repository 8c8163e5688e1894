import { chmodSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { writeAtomically } from '../../../src/core/project/files';
import { tempFolder } from '../../support/files';

test('a reader never sees a part of a file, even with two writers', async () => {
  const texts = ['a', 'b'].map((letter) => letter.repeat(2_000_000));
  const folder = tempFolder({ 'slo.prom': 'old' });
  const file = join(folder, 'slo.prom');
  let isDone = false;
  const writing = Promise.all(texts.map((text) => writeAtomically(file, text))).finally(
    () => (isDone = true),
  );
  do expect(['old', ...texts].includes(await readFile(file, 'utf8'))).toBe(true);
  while (!isDone);
  await writing;
  expect(readdirSync(folder)).toEqual(['slo.prom']);
});

test('a link stays a link, and its file keeps its permissions', async () => {
  const folder = tempFolder({ real: 'old' });
  const [real, link] = [join(folder, 'real'), join(folder, 'link')];
  chmodSync(real, 0o600);
  symlinkSync(real, link);
  await writeAtomically(link, 'new');
  expect(lstatSync(link).isSymbolicLink()).toBe(true);
  expect(readFileSync(real, 'utf8')).toBe('new');
  expect(statSync(real).mode & 0o777).toBe(0o600);
});
