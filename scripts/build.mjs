// Bundles the CLI and the library into dist/. Node reads one bundle far faster than the hundreds of
// files that zod, yaml and axios consist of.
import { writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { buildDashboard } from './dashboard.mjs';
import { licencesOf } from './licences.mjs';

const { metafile } = await build({
  entryPoints: {
    index: 'src/index.ts',
    'cli/all': 'src/cli/bundles/all.ts',
    'cli/check': 'src/cli/bundles/check.ts',
    'cli/validate': 'src/cli/bundles/validate.ts',
    'cli/help': 'src/cli/bundles/help.ts',
  },
  outdir: 'dist',
  bundle: true,
  minify: true,
  platform: 'node',
  target: 'node20',
  // Few runs need these, so they are loaded from node_modules on first use.
  // supports-color is an optional import of debug, which would come from the development tools.
  external: ['@aws-sdk/*', '@kubernetes/client-node', 'aws4', 'tinyglobby', 'supports-color'],
  legalComments: 'none',
  metafile: true,
  logLevel: 'warning',
});

writeFileSync('dist/LICENSES.txt', licencesOf(metafile));
writeFileSync('dist/grafana-dashboard.json', `${JSON.stringify(buildDashboard(), null, 2)}\n`);
