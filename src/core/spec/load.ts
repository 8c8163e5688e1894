import { readdirSync, realpathSync, statSync } from 'node:fs';
import path from 'node:path';
import { readPastLimit, type SourceFile } from '../document/source';
import { causeOf, type Diagnostic, redacted } from '../model/diagnostic';
import { DEFAULT_FOLDER } from '../model/environment';
import { listOf } from '../model/text';
import type { SpecDefaults } from './defaults';
import { type LoadedSpecs, parseSpecs, type Preference } from './parse';

const HOW_TO_START = 'Name a file or a folder of specs, or write some with "slo init".';

interface LoadOptions {
  readonly cwd: string;
  /** Gives the text of the path `-`. */
  readonly readStdin?: () => Promise<Buffer>;
  /** Those of a cluster. With them, there is no default path. */
  readonly resources?: readonly SourceFile[];
  readonly defaults?: SpecDefaults;
  readonly isPreferred?: Preference;
}

export interface Specs extends LoadedSpecs {
  readonly files: readonly SourceFile[];
  /** The errors that are no single spec's, such as a missing folder. `diagnostics` has them too. */
  readonly pathErrors: readonly Diagnostic[];
}

/** Reads files, folders, globs and `-`; without any, `./slo-specs`. Finding no SLO is an error. */
export async function loadSpecs(paths: readonly string[], options: LoadOptions): Promise<Specs> {
  const { resources, defaults, isPreferred } = options;
  const given = paths.length > 0 || resources ? [...new Set(paths)] : [DEFAULT_FOLDER];
  const onDisk = new Map<string, SourceFile>();
  const unread: Diagnostic[] = [];
  for (const one of given) {
    for (const found of await readPath(one, options)) {
      if ('level' in found) unread.push(redacted(found));
      else if (!onDisk.has(found.identity)) onDisk.set(found.identity, found);
    }
  }
  const files = [...onDisk.values(), ...(resources ?? [])];
  const read = parseSpecs(files, defaults, isPreferred);
  // A cluster may be empty. Whether that is a mistake depends on the command.
  if (!resources && read.slos.length + read.invalid.length + unread.length === 0) {
    const places = given.map((one) => (one === '-' ? 'standard input' : one));
    unread.push(failure('no_specs', `no specs found in ${listOf(places, 3)}`, HOW_TO_START));
  }
  const unreadFiles = unread.flatMap((error) =>
    error.location ? { labels: {}, text: '', location: error.location, errors: [error] } : [],
  );
  return {
    ...read,
    files,
    diagnostics: [...unread, ...read.diagnostics.map(redacted)],
    invalid: [...unreadFiles, ...read.invalid],
    pathErrors: unread.filter(({ location }) => !location),
  };
}

/** `identity` is the same for two paths to one file. */
type Found = (SourceFile & { readonly identity: string }) | Diagnostic;

async function readPath(given: string, { cwd, readStdin }: LoadOptions): Promise<Found[]> {
  if (given === '-' && readStdin)
    return [{ name: '<stdin>', identity: '-', content: await readStdin() }];
  try {
    const names = await findSpecFiles(given, cwd);
    if (names?.length) return names.map((name) => readFile(name, cwd));
    const cause = names ? 'no .yaml, .yml or .json file is there' : 'no such file or folder';
    const isId = names === undefined && /^[\w-]+$/.test(given) && given !== DEFAULT_FOLDER;
    const fix = isId
      ? `To choose an SLO by its id, write --id ${given}. ${HOW_TO_START}`
      : HOW_TO_START;
    return [failure('no_specs', `no specs found in ${given}: ${cause}`, fix)];
  } catch (error) {
    return [unreadable(given, error)];
  }
}

function readFile(name: string, cwd: string): Found {
  const file = path.resolve(cwd, name);
  try {
    const { dev, ino } = statSync(file, { bigint: true });
    return { name, identity: ino === 0n ? file : `${dev}:${ino}`, content: readPastLimit(file) };
  } catch (error) {
    return { ...unreadable(name, error), location: { file: name, line: 1, column: 1 } };
  }
}

function unreadable(name: string, error: unknown): Diagnostic {
  const { path: culprit = name } = error as NodeJS.ErrnoException;
  const message = `cannot read ${culprit.endsWith(name) ? name : culprit}: ${causeOf(error as Error)}`;
  return failure('unreadable_file', message, 'Check the path and its permissions.');
}

function failure(code: string, message: string, fix: string): Diagnostic {
  return { level: 'error', code, message, fix };
}

const SPEC_FILE = /\.(ya?ml|json)$/i;
const NOT_SPECS =
  /^(\..*|node_modules|slo\.config\.(ya?ml|json)|.*\.schema\.json|package(-lock)?\.json)$/i;

/**
 * The spec files that a file, a folder or a glob stands for, named as the user would from `cwd`.
 * Undefined when it is none of the three.
 */
async function findSpecFiles(given: string, cwd: string): Promise<string[] | undefined> {
  if (statSync(path.resolve(cwd, given), { throwIfNoEntry: false })) {
    return listFiles(path.normalize(given), cwd, new Set());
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
  return matches.sort().flatMap((match) => candidatesAt(match, cwd, seen));
}

function isFolder(name: string, cwd: string): boolean {
  return statSync(path.resolve(cwd, name), { throwIfNoEntry: false })?.isDirectory() ?? false;
}

/** Links are followed, as a mounted ConfigMap needs, but no folder is entered twice. */
function listFiles(name: string, cwd: string, seen: Set<string>): string[] {
  if (!isFolder(name, cwd)) return [name];
  const folder = realpathSync.native(path.resolve(cwd, name));
  if (seen.has(folder)) return [];
  seen.add(folder);
  return readdirSync(folder)
    .sort()
    .flatMap((entry) => candidatesAt(path.join(name, entry), cwd, seen));
}

/** What is found, and not named by the user, is passed over unless it can be or hold specs. */
function candidatesAt(name: string, cwd: string, seen: Set<string>): string[] {
  if (NOT_SPECS.test(path.basename(name))) return [];
  return SPEC_FILE.test(name) || isFolder(name, cwd) ? listFiles(name, cwd, seen) : [];
}
