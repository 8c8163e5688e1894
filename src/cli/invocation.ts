import { realpathSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import which from 'which';
import { shellWord } from '../core/model/text';
import { packageRoot } from '../core/project/examples';
import type { Io } from './io';

/** A path for a command that the user will paste: relative when it is below the working folder. */
export function pathToType(path: string, cwd: string): string {
  const below = relative(cwd, path) || '.';
  if (below.split(sep)[0] === '..') return shellWord(path);
  return shellWord(below.startsWith('-') ? `./${below}` : below);
}

/** What the user types to run this program: `slo`, or `node bin/slo.js` in a checkout. */
export function ownCommand({ env, cwd }: Io): string {
  const script = join(packageRoot(), 'bin', 'slo.js');
  const found = which.sync('slo', { path: env.PATH ?? '', nothrow: true });
  // npx and npm scripts add to PATH only while they run.
  const isInstalled = found && !found.includes('node_modules') && realpathSync(found) === script;
  return isInstalled ? 'slo' : `node ${pathToType(script, cwd)}`;
}
