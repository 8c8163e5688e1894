import { closeSync, openSync, readSync } from 'node:fs';
import { resolve } from 'node:path';
import { decode } from '../document/source';
import type { Parsed } from '../model/diagnostic';
import { MEBIBYTE } from '../prometheus/settings';

const MOST_MEBIBYTES = 4;

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: 'does not exist',
  ENOTDIR: 'does not exist',
  EISDIR: 'is a folder',
  EACCES: 'may not be read by this user',
};

/** A config file, a secret or a certificate. A problem's message goes on from the file's name. */
export function readSmallFile(path: string): Parsed<Buffer> {
  try {
    const value = readUpTo(path, MOST_MEBIBYTES * MEBIBYTE + 1);
    if (value.length <= MOST_MEBIBYTES * MEBIBYTE) return { value };
    return { problem: { message: `is over the limit of ${MOST_MEBIBYTES} MiB` } };
  } catch (error) {
    const { code = 'unknown error' } = error as NodeJS.ErrnoException;
    return { problem: { message: CAUSES[code] ?? `cannot be read (${code})` } };
  }
}

/** Pipes and devices have no size to ask for. */
function readUpTo(path: string, most: number): Buffer {
  const file = openSync(path, 'r');
  try {
    const buffer = Buffer.allocUnsafe(most);
    let size = 0;
    for (let read = 1; read > 0; size += read) {
      read = readSync(file, buffer, size, most - size, null);
    }
    return buffer.subarray(0, size);
  } finally {
    closeSync(file);
  }
}

/**
 * A file's text without the space around it. A problem does not repeat the path, since a secret
 * itself is sometimes put in its place.
 */
export function readSecretFile(path: string, folder: string): Parsed<string> {
  const content = readSmallFile(resolve(folder, path));
  const text = 'value' in content ? decode(content.value) : content;
  if ('value' in text && text.value.trim() !== '') return { value: text.value.trim() };
  const cause = 'problem' in content ? content.problem.message : 'holds no text';
  const fix = `Check the path; a relative one starts at ${folder}.`;
  return { problem: { message: `the file that it names ${cause}`, fix } };
}
