import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import ts from 'typescript';
import { ROOT, tempFolder } from './support/files';

/** Each file below `root` and the files that it imports, also for types alone or on demand. */
function readImports(root: string) {
  const files = readdirSync(root, { recursive: true, encoding: 'utf8' }).filter((name) =>
    name.endsWith('.ts'),
  );
  const importsOf = (file: string) =>
    ts
      .preProcessFile(readFileSync(join(root, file), 'utf8'))
      .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
      .map(({ fileName }) => posix.join(posix.dirname(file), fileName))
      .flatMap(
        (path) => [path, `${path}.ts`, `${path}/index.ts`].find((it) => files.includes(it)) ?? [],
      );
  return new Map(files.sort().map((file) => [file, new Set(importsOf(file))]));
}

function findCycles(root: string) {
  const imports = readImports(root);
  const cycles: string[] = [];
  const done = new Set<string>();
  const visit = (file: string, path: string[]) => {
    if (path.includes(file)) cycles.push([...path.slice(path.indexOf(file)), file].join(' -> '));
    else if (!done.has(file)) {
      imports.get(file)?.forEach((next) => visit(next, [...path, file]));
      done.add(file);
    }
  };
  for (const file of imports.keys()) visit(file, []);
  return cycles;
}

test('no file of src/ imports itself through others', () => {
  expect(findCycles(join(ROOT, 'src'))).toEqual([]);
});

test('a cycle is found through types, re-exports and imports on demand', () => {
  const root = tempFolder({
    'a.ts': `import type { B } from './b';`,
    'b/index.ts': `export type { B } from '../c';`,
    'c.ts': `export const load = () => import('./a');`,
  });
  expect(findCycles(root)).toEqual(['a.ts -> b/index.ts -> c.ts -> a.ts']);
});
