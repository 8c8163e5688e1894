// Bundles the CLI and the library into dist/.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { leanAxios } from './axios.mjs';
import { licencesOf } from './licences.mjs';

/** Large libraries that many runs do without. Each is a file of its own, read on first use. */
const ON_DEMAND = ['axios', 're2js'];

const COMMON = {
  outdir: 'dist',
  bundle: true,
  minify: true,
  platform: 'node',
  target: 'node20',
  // CommonJS starts faster than ES modules, and V8 can cache its code.
  format: 'cjs',
  supported: { 'dynamic-import': false },
  // yaml's build for Node reads the environment at each token, and LOG_TOKENS makes it print them.
  alias: { yaml: './node_modules/yaml/browser/index.js' },
  legalComments: 'none',
  metafile: true,
  write: false,
  logLevel: 'warning',
};

const onDemand = {
  name: 'on-demand',
  setup({ onResolve }) {
    onResolve({ filter: new RegExp(`^(${ON_DEMAND.join('|')})$`) }, ({ path }) => ({
      path: `./${path}.js`,
      external: true,
    }));
  },
};

/** commander starts processes only for commands that are programs of their own, and ours are not. */
const leanCommander = {
  name: 'lean-commander',
  setup({ onLoad }) {
    onLoad({ filter: /commander[\\/]lib[\\/]command\.js$/ }, ({ path }) => ({
      contents: readFileSync(path, 'utf8').replace("require('node:child_process')", 'undefined'),
    }));
  },
};

const bundles = await Promise.all([
  build({
    ...COMMON,
    entryPoints: {
      cli: 'src/cli/process.ts',
      index: 'src/index.ts',
    },
    plugins: [onDemand, leanCommander],
  }),
  build({
    ...COMMON,
    entryPoints: Object.fromEntries(ON_DEMAND.map((name) => [name, name])),
    plugins: [leanAxios],
  }),
]);

const hash = createHash('sha256');
for (const file of bundles.flatMap(({ outputFiles }) => outputFiles)) hash.update(file.contents);
const launcher = await build({
  ...COMMON,
  entryPoints: { launch: 'src/cli/launch/index.ts' },
  define: { BUILD_ID: JSON.stringify(hash.digest('hex').slice(0, 16)) },
});

mkdirSync('dist', { recursive: true });
for (const file of [...bundles, launcher].flatMap(({ outputFiles }) => outputFiles)) {
  writeFileSync(file.path, asAscii(file.text));
}
writeFileSync('dist/LICENSES.txt', licencesOf(bundles.map(({ metafile }) => metafile)));

/** esbuild escapes all but regular expressions. One wide character doubles the source in memory. */
function asAscii(code) {
  return code.replace(
    /[\u0080-\uffff]/g,
    (wide) => `\\u${wide.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
