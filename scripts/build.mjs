// Bundles the CLI and the library into dist/. Node reads one bundle far faster than the hundreds of
// files that zod, yaml and axios consist of.
import { rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { licencesOf } from './licences.mjs';

const COMMON = {
  bundle: true,
  minify: true,
  platform: 'node',
  target: 'node20',
  // The AWS SDK names its ES modules only under `module`, and splitting needs them.
  mainFields: ['module', 'main'],
  // Few runs need these, so they are loaded from node_modules on first use.
  external: ['aws4', 're2js', 'tinyglobby'],
  // yaml's build for Node reads the environment at each token, and LOG_TOKENS makes it print them.
  alias: { yaml: './node_modules/yaml/browser/index.js' },
  legalComments: 'none',
  metafile: true,
  logLevel: 'warning',
};

/** Bundled CommonJS code expects these two names, which an ES module does not have. */
const COMMONJS_NAMES = `import { createRequire as createRequire$ } from 'node:module';
import { fileURLToPath as fileURLToPath$ } from 'node:url';
const require = createRequire$(import.meta.url), __dirname = fileURLToPath$(new URL('.', import.meta.url));`;

rmSync('dist/cli', { recursive: true, force: true });
const bundles = await Promise.all([
  // Split at each `import()`, so that a command loads only the code that it runs.
  build({
    ...COMMON,
    entryPoints: ['src/cli/process.ts'],
    outdir: 'dist/cli',
    outExtension: { '.js': '.mjs' },
    format: 'esm',
    splitting: true,
    banner: { js: COMMONJS_NAMES },
  }),
  // CommonJS, so that both `require` and `import` can load the library.
  build({
    ...COMMON,
    entryPoints: ['src/index.ts'],
    outdir: 'dist',
    format: 'cjs',
    supported: { 'dynamic-import': false },
  }),
]);
writeFileSync('dist/LICENSES.txt', licencesOf(bundles.map(({ metafile }) => metafile)));
