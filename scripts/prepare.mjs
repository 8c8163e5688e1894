// npm runs this after `npm ci`, before `npm pack`, and in its clone when it installs from git.
import { execSync } from 'node:child_process';
import { existsSync } from 'node:fs';

// For a global install from git, npm leaves out the build tools.
if (!existsSync('node_modules/esbuild')) {
  const command = 'npm ci --global=false --prefix . --include=dev --ignore-scripts';
  execSync(`${command} --no-audit --no-fund`, { stdio: ['ignore', process.stderr, 'inherit'] });
}

await import('./build.mjs');
execSync('npx tsc --project tsconfig.types.json', { stdio: ['ignore', process.stderr, 'inherit'] });
