import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { causeOf, type Diagnostic, isError } from '../model/diagnostic';
import { DEFAULT_FOLDER } from '../model/environment';
import { listOf } from '../model/text';
import type { SpecDefaults } from './defaults';
import type { SpecFile } from './document';
import { type LoadedSpecs, parseSpecs } from './parse';
import { filesAt } from './paths';
import { LIMITS } from './yaml/limits';
import path from 'node:path';

export { type LoadedSpecs, parseSpecs };

const CHUNK = Buffer.allocUnsafe(64 * 1024);
const HOW_TO_START = 'Name a file or a folder of specs, or write some with "slo init".';

interface LoadOptions {
  readonly cwd: string;
  /** Gives the text of the path `-`. */
  readonly readStdin?: () => Promise<Buffer>;
  readonly defaults?: SpecDefaults;
}

/** Reads files, folders, globs and `-`; without any, `./slo-specs`. Finding no SLO is an error. */
export async function loadSpecs(
  paths: readonly string[],
  options: LoadOptions,
): Promise<LoadedSpecs & { readonly files: readonly SpecFile[] }> {
  const given = paths.length > 0 ? [...new Set(paths)] : [DEFAULT_FOLDER];
  const files = new Map<string, SpecFile>();
  const unread: Diagnostic[] = [];
  for (const one of given) {
    for (const found of await readPath(one, options)) {
      if ('level' in found) unread.push(found);
      else if (!files.has(found.identity)) files.set(found.identity, found);
    }
  }
  const { slos, diagnostics: inFiles } = parseSpecs([...files.values()], options.defaults);
  const diagnostics = [...unread, ...inFiles];
  if (slos.length === 0 && !diagnostics.some(isError)) {
    const places = given.map((one) => (one === '-' ? 'standard input' : one));
    diagnostics.push(failure('no_specs', `no specs found in ${listOf(places, 3)}`, HOW_TO_START));
  }
  return { slos, diagnostics, files: [...files.values()] };
}

/** `identity` is the same for two paths to one file. */
type Found = (SpecFile & { readonly identity: string }) | Diagnostic;

async function readPath(given: string, { cwd, readStdin }: LoadOptions): Promise<Found[]> {
  if (given === '-' && readStdin)
    return [{ name: '<stdin>', identity: '-', content: await readStdin() }];
  try {
    const names = await filesAt(given, cwd);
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
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path.resolve(cwd, name), 'r');
    const { dev, ino } = fstatSync(descriptor, { bigint: true });
    const identity = ino === 0n ? path.resolve(cwd, name) : `${dev}:${ino}`;
    return { name, identity, content: readPastLimit(descriptor) };
  } catch (error) {
    return unreadable(name, error);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** Stops just past the size limit, so that a huge file or an endless pipe is refused at once. */
function readPastLimit(descriptor: number): Buffer {
  const chunks: Buffer[] = [];
  for (let size = 0, read = 1; read > 0 && size <= LIMITS.fileBytes; size += read) {
    read = readSync(descriptor, CHUNK);
    chunks.push(Buffer.from(CHUNK.subarray(0, read)));
  }
  return Buffer.concat(chunks);
}

function unreadable(name: string, error: unknown): Diagnostic {
  const { path: culprit = name } = error as NodeJS.ErrnoException;
  const cause = causeOf(error as Error);
  const place = culprit.endsWith(name) ? name : culprit;
  return failure(
    'unreadable_file',
    `cannot read ${place}: ${cause}`,
    'Check the path and its permissions.',
  );
}

function failure(code: string, message: string, fix: string): Diagnostic {
  return { level: 'error', code, message, fix };
}
