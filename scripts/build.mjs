// Bundles the CLI and the library into dist/. Node reads one bundle far faster than the hundreds of
// files that zod, yaml and axios consist of.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { build, transform } from 'esbuild';
import { buildDashboard } from './dashboard.mjs';
import { licencesOf } from './licences.mjs';

const COMMON = {
  bundle: true,
  minify: true,
  platform: 'node',
  target: 'node20',
  // The AWS SDK names its ES modules only under `module`, and splitting needs them.
  mainFields: ['module', 'main'],
  // Few runs need these, so they are loaded from node_modules on first use.
  // supports-color is an optional import of debug, which would come from the development tools.
  external: ['aws4', 're2js', 'tinyglobby', 'supports-color'],
  // yaml's build for Node reads the environment at each token, and LOG_TOKENS makes it print them.
  alias: { yaml: './node_modules/yaml/browser/index.js' },
  legalComments: 'none',
  metafile: true,
  logLevel: 'warning',
};

const COMMONJS = { format: 'cjs', supported: { 'dynamic-import': false } };

/**
 * Splits the CLI at each `import()`, so that a command loads only the code that it runs. esbuild
 * splits only ES modules, which Node loads more slowly, so each part is then converted to CommonJS.
 */
async function buildCli() {
  const entry = { entryPoints: ['src/cli/process.ts'], outdir: 'dist/cli', write: false };
  const result = await build({ ...COMMON, ...entry, format: 'esm', splitting: true });
  rmSync('dist/cli', { recursive: true, force: true });
  mkdirSync('dist/cli', { recursive: true });
  for (const { path, text } of result.outputFiles) {
    const { code } = await transform(text, { ...COMMONJS, minify: true, target: COMMON.target });
    writeFileSync(path, code);
  }
  return result;
}

const bundles = await Promise.all([
  buildCli(),
  build({ ...COMMON, ...COMMONJS, entryPoints: ['src/index.ts'], outdir: 'dist' }),
]);
writeFileSync('dist/LICENSES.txt', licencesOf(bundles.map(({ metafile }) => metafile)));
writeFileSync('dist/grafana-dashboard.json', `${JSON.stringify(buildDashboard(), null, 2)}\n`);
