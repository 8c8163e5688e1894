import * as fs from 'node:fs';
import { basename, join } from 'node:path';
import { cacheFolder } from '../../model/environment';
import { DAY, WEEK } from '../../model/time';

/** Compiled code from earlier runs. It only saves time, so no failure of it is reported. */
interface CodeCache {
  read(bundle: string): { code: Buffer; isOld: boolean } | undefined;
  write(bundle: string, compile: () => Buffer): void;
}

export function openCodeCache(
  build: string,
  args: readonly string[],
  env: NodeJS.ProcessEnv,
): CodeCache | undefined {
  const cache = cacheFolder(env);
  if (cache === undefined || env.NODE_DISABLE_COMPILE_CACHE) return undefined;
  const folder = join(cache, 'code');
  const prefix = [build, process.version, process.arch, purposeOf(args)].join('-');
  const fileFor = (bundle: string): string => join(folder, `${prefix}-${basename(bundle, '.js')}`);
  return {
    read: (bundle) => quietly(() => readEntry(fileFor(bundle))),
    write: (bundle, compile) =>
      quietly(() => {
        fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
        writeEntry(fileFor(bundle), compile);
        removeUnused(folder);
      }),
  };
}

/** Each command has its own entries, so that none pays for loading the code of the others. */
function purposeOf(args: readonly string[]): string {
  const [command = ''] = args;
  const isHelp = args.includes('--help') || args.includes('-h');
  return /^[a-z]{1,20}$/.test(command) && !isHelp ? command : 'help';
}

/**
 * V8 trusts a cache and crashes on a damaged one. An entry holds the code twice, because comparing
 * the halves costs less than loading a hash function.
 */
function readEntry(file: string): ReturnType<CodeCache['read']> {
  const descriptor = fs.openSync(file, 'r');
  try {
    const stats = fs.fstatSync(descriptor);
    if (!isOursAlone(stats)) return undefined;
    const entry = fs.readFileSync(descriptor);
    const code = entry.subarray(0, entry.length / 2);
    const isWhole = code.length > 0 && code.equals(entry.subarray(code.length));
    return isWhole ? { code, isOld: ageOf(stats) > DAY } : undefined;
  } finally {
    fs.closeSync(descriptor);
  }
}

function isOursAlone({ uid, mode }: fs.Stats): boolean {
  return process.getuid === undefined || (uid === process.getuid() && (mode & 0o022) === 0);
}

function writeEntry(file: string, compile: () => Buffer): void {
  const draft = `${file}.${process.pid}`;
  const descriptor = fs.openSync(draft, 'wx', 0o600);
  try {
    const code = compile();
    fs.writeFileSync(descriptor, Buffer.concat([code, code]));
    fs.renameSync(draft, file);
  } finally {
    fs.closeSync(descriptor);
    fs.rmSync(draft, { force: true });
  }
}

/** Entries in use are written anew each day, so the old ones are those of other versions. */
function removeUnused(folder: string): void {
  for (const name of fs.readdirSync(folder)) {
    const file = join(folder, name);
    if (ageOf(fs.statSync(file)) > WEEK) fs.rmSync(file);
  }
}

function ageOf({ mtimeMs }: fs.Stats): number {
  return (Date.now() - mtimeMs) / 1000;
}

function quietly<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
