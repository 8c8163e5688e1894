import { mkdir, realpath, rename, rm, stat, writeFile } from 'node:fs/promises';
import path from 'node:path';

/** A reader sees the old file or the new one, never a part. Missing folders are made. */
export async function writeAtomically(file: string, text: string): Promise<void> {
  const existing = await stat(file).catch(() => undefined);
  // A rename would replace a device, a named pipe, or the log that /dev/stderr leads to.
  const isStream = /^\/(dev\/(std|fd\/)|proc\/)/.test(file) || existing?.isFile() === false;
  if (isStream) return writeFile(file, text, { flag: 'a' });

  const target = existing ? await realpath(file) : file;
  const draft = `${target}.${Math.random().toString(36).slice(2)}.tmp`;
  await mkdir(path.dirname(target), { recursive: true }).catch((error: NodeJS.ErrnoException) => {
    throw error.code === 'EEXIST' ? new Error(`${path.dirname(target)} is not a folder`) : error;
  });
  try {
    await writeFile(draft, text, { flag: 'wx', mode: existing?.mode, flush: true });
    await rename(draft, target);
  } catch (error) {
    await rm(draft, { force: true });
    throw error;
  }
}
