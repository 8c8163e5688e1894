import { readdirSync, realpathSync, statSync } from 'node:fs';
import path from 'node:path';

const SPEC_FILE = /\.(ya?ml|json)$/i;
const NOT_SPECS =
  /^(\..*|node_modules|slo\.config\.(ya?ml|json)|.*\.schema\.json|package(-lock)?\.json)$/i;

/**
 * The spec files that a file, a folder or a glob stands for, named as the user would from `cwd`.
 * Undefined when it is none of the three.
 */
export async function filesAt(given: string, cwd: string): Promise<string[] | undefined> {
  if (statSync(path.resolve(cwd, given), { throwIfNoEntry: false })) {
    return filesUnder(path.normalize(given), cwd, new Set());
  }
  if (!/[*?[{]/.test(given)) return undefined;
  const { globSync } = await import('tinyglobby');
  const matches = globSync(given, {
    cwd,
    absolute: path.isAbsolute(given),
    onlyFiles: false,
    expandDirectories: false,
    ignore: ['**/node_modules/**'],
  });
  const seen = new Set<string>();
  return matches
    .sort()
    .filter((match) => isCandidate(match, cwd))
    .flatMap((match) => filesUnder(match, cwd, seen));
}

function isFolder(name: string, cwd: string): boolean {
  return statSync(path.resolve(cwd, name), { throwIfNoEntry: false })?.isDirectory() ?? false;
}

function isCandidate(name: string, cwd: string): boolean {
  return !NOT_SPECS.test(path.basename(name)) && (SPEC_FILE.test(name) || isFolder(name, cwd));
}

/** Links are followed, as a mounted ConfigMap needs, but no folder is entered twice. */
function filesUnder(name: string, cwd: string, seen: Set<string>): string[] {
  if (!isFolder(name, cwd)) return [name];
  const folder = realpathSync.native(path.resolve(cwd, name));
  if (seen.has(folder)) return [];
  seen.add(folder);
  return readdirSync(folder, { withFileTypes: true })
    .filter((entry) => !NOT_SPECS.test(entry.name))
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .flatMap((entry) => {
      const inner = path.join(name, entry.name);
      if (entry.isFile()) return SPEC_FILE.test(entry.name) ? [inner] : [];
      return isCandidate(inner, cwd) ? filesUnder(inner, cwd, seen) : [];
    });
}
