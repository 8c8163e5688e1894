import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/files';

/** Each folder that a pattern finds in a file, with the folders that it may import. */
function layersIn(file, pattern) {
  const rows = [...readFileSync(join(ROOT, file), 'utf8').matchAll(pattern)];
  return Object.fromEntries(
    rows.map(([, folder, allowed]) => [folder, allowed.match(/\b[a-z]+/g) ?? []]),
  );
}

const guarded = layersIn('eslint.config.mjs', /^ {2}(\w+): \[(.*)\],$/gm);

test('ESLint guards every folder of src/ below app/ and its callers', () => {
  const folders = readdirSync(join(ROOT, 'src')).filter((name) => !name.endsWith('.ts'));
  expect([...Object.keys(guarded), 'app', 'server', 'cli'].sort()).toEqual(folders.sort());
});

test('the architecture page gives the layers that ESLint guards', () => {
  const documented = layersIn('docs/architecture.md', /^\| `(\w+)\/` +\|[^|\n]+\|([^|\n]+)\|$/gm);
  expect(documented).toEqual({
    ...guarded,
    app: expect.anything(),
    server: expect.anything(),
    cli: expect.anything(),
  });
});
