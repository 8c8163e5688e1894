import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { causeOf, UsageError } from '../../model/diagnostic';
import type { SpecDefaults } from '../../spec/defaults';
import { loadSpecs } from '../../spec/load';
import type { Draft } from './drafts';

/** The folder that specs are written to. Nothing in it is ever changed. */
export interface SpecFolder {
  /** Why a draft cannot be added: its file exists, or another file has one of its ids. */
  obstacleTo(draft: Draft): string | undefined;
  /** False when a file of that name has appeared meanwhile. */
  add(draft: Draft): Promise<boolean>;
}

export async function openFolder(
  dir: string,
  options: { cwd: string; defaults?: SpecDefaults },
): Promise<SpecFolder> {
  const folder = resolve(options.cwd, dir);
  const { slos } = await loadSpecs([folder], options);
  const owners = new Map(slos.map(({ id, location }) => [id, location.file]));
  const refuse = (error: Error): never => {
    throw new UsageError(`cannot write to ${dir}: ${causeOf(error)}. Name a folder with --dir.`);
  };
  return {
    obstacleTo({ name, ids }): string | undefined {
      if (existsSync(join(folder, name))) return 'it exists';
      const taken = ids.find((id) => owners.has(id));
      return taken && `${owners.get(taken)} already has the id ${taken}`;
    },
    async add({ name, text }): Promise<boolean> {
      await mkdir(folder, { recursive: true }).catch(refuse);
      return writeFile(join(folder, name), text, { flag: 'wx' }).then(
        () => true,
        (error: NodeJS.ErrnoException) => (error.code === 'EEXIST' ? false : refuse(error)),
      );
    },
  };
}
