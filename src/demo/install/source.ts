import { execFile } from 'node:child_process';
import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, isAbsolute, join } from 'node:path';
import { promisify } from 'node:util';
import type { Env } from '../../model/environment';

/** The machine that a program is wanted on. */
export interface Host {
  readonly env: Env;
  /** Tells the user what is being done. */
  readonly say: (line: string) => void;
  readonly signal?: AbortSignal;
}

export type SourceId = 'debian' | 'conda' | 'homebrew';

export interface Package {
  readonly name: string;
  /** Where the executable is among the unpacked files, if not in the source's usual place. */
  readonly file?: string;
  /** What the program needs to be told, because it is not where its package would put it. */
  readonly env?: (root: string) => Readonly<Record<string, string>>;
  readonly args?: (root: string) => readonly string[];
  /** Changes the unpacked files, for a path that no variable or flag can set. */
  readonly relocate?: (root: string) => Promise<void>;
}

export interface Program {
  readonly name: string;
  readonly packages: Readonly<Partial<Record<SourceId, Package>>>;
}

/** A package manager that can be used without root and without changing the system. */
export interface PackageSource {
  readonly id: SourceId;
  readonly title: string;
  /** Any one of these on PATH will do. */
  readonly clients: readonly string[];
  readonly unpack: (client: string, names: string[], root: string, host: Host) => Promise<void>;
  /** Folders under the root that hold executables, and shared libraries. */
  readonly binFolders: readonly string[];
  readonly libraryFolders?: (root: string) => readonly string[];
  /** How a person would install these packages for good. */
  readonly installCommand: string;
}

export function findOnPath(name: string, env: Env): string | undefined {
  const folders = (env.PATH ?? '').split(delimiter).filter((folder) => isAbsolute(folder));
  return folders.map((folder) => join(folder, name)).find(isExecutable);
}

export function isExecutable(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return statSync(file).isFile();
  } catch {
    return false;
  }
}

/** Runs a program to its end and returns what it wrote. A failure is its last line of complaint. */
export async function run(
  program: string,
  args: readonly string[],
  { env, signal }: Omit<Host, 'say'>,
): Promise<{ stdout: string; stderr: string }> {
  try {
    return await promisify(execFile)(program, args, { env, signal, maxBuffer: Infinity });
  } catch (error) {
    signal?.throwIfAborted();
    const { stderr = '', message } = error as Error & { stderr?: string };
    throw new Error((stderr.trim() || message).trim().split('\n').at(-1), { cause: error });
  }
}
