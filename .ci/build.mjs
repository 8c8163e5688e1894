import { build } from 'esbuild';

// One CommonJS file starts several times faster than a tree of modules.
await build({
  entryPoints: { cli: 'src/cli/process.ts' },
  outdir: 'dist',
  bundle: true,
  platform: 'node',
  target: 'node20',
  format: 'cjs',
  logLevel: 'warning',
});
