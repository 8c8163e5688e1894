// Bundles the CLI and the library into dist/. Node reads one bundle far faster than the hundreds of
// files that zod, yaml and axios consist of.
import { rmSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { build, transform } from 'esbuild';
import { rollup } from 'rollup';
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

/**
 * Splits the CLI at each `import()`, so that a command loads only the code that it runs. esbuild
 * splits only ES modules, which Node loads more slowly, so Rollup converts the parts to CommonJS.
 * esbuild's own conversion would put a getter into every call from one part to another.
 */
async function buildCli() {
  const entry = { entryPoints: ['src/cli/process.ts'], outdir: 'dist/cli', write: false };
  const result = await build({ ...COMMON, ...entry, format: 'esm', splitting: true });
  const parts = new Map(result.outputFiles.map(({ path, text }) => [basename(path), text]));
  const bundle = await rollup({
    input: './process.js',
    external: (id) => !id.startsWith('./'),
    treeshake: false,
    logLevel: 'silent',
    plugins: [
      {
        name: 'parts',
        resolveId: (id) => id,
        load: (id) => parts.get(basename(id)),
        renderChunk: (code) => transform(code, { minify: true, target: COMMON.target }),
      },
    ],
  });
  rmSync('dist/cli', { recursive: true, force: true });
  await bundle.write({
    dir: 'dist/cli',
    format: 'cjs',
    dynamicImportInCjs: false,
    hoistTransitiveImports: false,
    interop: 'compat',
  });
  return result;
}

function buildLibrary() {
  const commonJs = { format: 'cjs', supported: { 'dynamic-import': false } };
  return build({ ...COMMON, ...commonJs, entryPoints: ['src/index.ts'], outdir: 'dist' });
}

const bundles = await Promise.all([buildCli(), buildLibrary()]);
writeFileSync('dist/LICENSES.txt', licencesOf(bundles.map(({ metafile }) => metafile)));
writeFileSync('dist/grafana-dashboard.json', `${JSON.stringify(buildDashboard(), null, 2)}\n`);
