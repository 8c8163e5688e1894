// Writes the types of the library entry to dist/types: only the files that its signatures reach.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, posix } from 'node:path';
import ts from 'typescript';

const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
const { options } = ts.parseJsonConfigFileContent(config, ts.sys, '.');
const program = ts.createProgram(['src/index.ts'], {
  ...options,
  declaration: true,
  emitDeclarationOnly: true,
});

const written = new Set();

function declare(module) {
  if (written.has(module)) return;
  written.add(module);
  const source = [`src/${module}.ts`, `src/${module}/index.ts`]
    .map((file) => program.getSourceFile(file))
    .find(Boolean);
  program.emit(source, (_, text) => {
    const path = posix.relative('src', source.fileName).replace(/\.ts$/, '');
    mkdirSync(dirname(`dist/types/${path}`), { recursive: true });
    writeFileSync(`dist/types/${path}.d.ts`, text);
    for (const { fileName } of ts.preProcessFile(text).importedFiles) {
      if (!fileName.startsWith('.')) {
        throw new Error(`The library's types reach ${fileName} by src/${path}.ts. Users lack it.`);
      }
      declare(posix.join(posix.dirname(path), fileName));
    }
  });
}

rmSync('dist/types', { recursive: true, force: true });
declare('index');
