import {
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmdirSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, join } from 'node:path';
import { decode, encode, mergeSegments, type ReadBody, type Segment } from './segment';

/**
 * The folder of one entry. Files are only ever added under new names, and removed once
 * another file holds all they held. So runs need no lock, and one that is killed loses nothing.
 */
export interface SegmentDirectory {
  readonly folder: string;
  /** The readable files, oldest first. */
  readonly files: readonly string[];
  readonly contents: Segment | undefined;
}

export type Warn = (message: string) => void;

const SEGMENT_NAME = /^(\d{15})-\w+\.jsonl$/;
const MOST_TRIES = 5;

/** A draft this old was left by a run that was killed. */
const ABANDONED_AFTER_MS = 3_600_000;

export function readDirectory(
  folder: string,
  warn: Warn,
  read?: ReadBody,
  tries = MOST_TRIES,
): SegmentDirectory {
  const names = listFolder(folder).filter((name) => SEGMENT_NAME.test(name));
  const files: string[] = [];
  const segments: Segment[] = [];
  for (const file of names.sort().map((name) => join(folder, name))) {
    const text = unlessMissing(() => readFileSync(file, 'utf8'));
    // Another run has just merged the files, and its result is not in our listing.
    if (text === undefined && tries > 1) return readDirectory(folder, warn, read, tries - 1);
    if (text === undefined) continue;
    const segment = decode(text, read);
    if (segment === 'damaged') warn(setAside(file));
    else if (segment === 'newer')
      warn(`${file} was written by a newer slo, and is left alone. Upgrade to use it.`);
    else {
      files.push(file);
      segments.push(segment);
    }
  }
  return { folder, files, contents: mergeSegments(segments) };
}

export function addSegment(
  { folder, files }: Omit<SegmentDirectory, 'contents'>,
  segment: Segment,
): void {
  // A clock that was set back must not put a correction before what it corrects.
  writeSegment(folder, Math.max(Date.now(), newestStamp(files) + 1), segment, false);
}

/**
 * Puts one file in place of those that were read, in the same folder or another. Files that other
 * runs add meanwhile stay.
 */
export function replaceSegments(
  { folder, files }: SegmentDirectory,
  segment: Segment | undefined,
  into = folder,
): void {
  if (segment) writeSegment(into, newestStamp(files), segment, true);
  for (const file of files) rmSync(file, { force: true });
  removeOldDrafts(folder);
  if (listFolder(folder).length === 0) unlessMissing(() => rmdirSync(folder));
}

export function removeOldDrafts(folder: string): void {
  for (const draft of listFolder(folder).filter((name) => name.endsWith('.tmp'))) {
    const written = statSync(join(folder, draft), { throwIfNoEntry: false })?.mtimeMs ?? 0;
    if (Date.now() - written > ABANDONED_AFTER_MS) rmSync(join(folder, draft), { force: true });
  }
}

/** Milliseconds since 1970 at which the directory was last added to. */
export function newestStamp(files: readonly string[]): number {
  return Number(SEGMENT_NAME.exec(basename(files.at(-1) ?? ''))?.[1] ?? 0);
}

/** Only a file that replaces others must reach the disk first: a lost addition is counted again. */
function writeSegment(folder: string, stamp: number, segment: Segment, flush: boolean): void {
  const name = `${String(stamp).padStart(15, '0')}-${Math.random().toString(36).slice(2)}`;
  const draft = join(folder, `${name}.tmp`);
  mkdirSync(folder, { recursive: true });
  try {
    writeFileSync(draft, encode(segment), { flag: 'wx', flush });
    renameSync(draft, join(folder, `${name}.jsonl`));
  } catch (error) {
    rmSync(draft, { force: true });
    throw error;
  }
}

function setAside(file: string): string {
  const advice = 'Its hours are counted again where the server still has them.';
  try {
    renameSync(file, `${file}.damaged`);
    return `${file} is damaged, and was set aside as ${basename(file)}.damaged. ${advice}`;
  } catch {
    return `${file} is damaged, and is ignored. ${advice}`;
  }
}

export function listFolder(folder: string): string[] {
  return unlessMissing(() => readdirSync(folder)) ?? [];
}

function unlessMissing<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
}
