import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, readSync } from 'node:fs';
import { legacyHookDecode } from '@exodus/bytes/encoding-lite.js';
import { entryOf } from '../model/collections';
import { type Diagnostic, type Parsed, redacted } from '../model/diagnostic';
import { LIMITS } from './limits';

/** A file before it is decoded. `name` is as the user would write it. */
export interface SourceFile {
  readonly name: string;
  readonly content: string | Buffer;
  /** Of a resource that was read from a cluster. */
  readonly namespace?: string;
}

const CHUNK = Buffer.allocUnsafe(64 * 1024);

/**
 * Reads a file, but stops just past `limit` bytes, so that a huge file or an endless pipe is
 * refused at once.
 */
export function readPastLimit(path: string, limit: number = LIMITS.fileBytes): Buffer {
  const descriptor = openSync(path, 'r');
  try {
    const chunks: Buffer[] = [];
    for (let size = 0, read = 1; read > 0 && size <= limit; size += read) {
      read = readSync(descriptor, CHUNK);
      chunks.push(Buffer.from(CHUNK.subarray(0, read)));
    }
    return Buffer.concat(chunks);
  } finally {
    closeSync(descriptor);
  }
}

/** The text of a file in UTF-8, or in UTF-16 with a byte order mark. It is given with `\n` line ends. */
export function decode(content: string | Buffer): Parsed<string> {
  if (content.length > LIMITS.fileBytes) {
    const message = `the file is larger than the limit of ${LIMITS.fileBytes / 2 ** 20} MB`;
    return { problem: { message, fix: 'Split it into several files.' } };
  }
  const text = typeof content === 'string' ? content : legacyHookDecode(content);
  // Guessing another encoding could change a label value, and so what is counted.
  const fault = text.search(typeof content === 'string' || isUtf8(content) ? /\0/ : /[\0\uFFFD]/);
  if (fault !== -1) {
    const message = `line ${text.slice(0, fault).split('\n').length} is not valid UTF-8`;
    return { problem: { message, fix: 'Save the file as UTF-8.' } };
  }
  // Files that were joined with `cat` have a byte order mark at the start of each.
  return { value: text.replace(/\r\n?/g, '\n').replace(/^\uFEFF+/gm, '') };
}

/** Adds the source line to diagnostics that were found in SLOs, and so have only a location. */
export function withSourceLines(
  diagnostics: readonly Diagnostic[],
  files: readonly SourceFile[],
): Diagnostic[] {
  const contents = new Map(files.map(({ name, content }) => [name, content]));
  const lines = new Map<string, string[]>();
  return diagnostics.map((diagnostic) => {
    if (diagnostic.location === undefined || diagnostic.excerpt) return diagnostic;
    const { file, line, column } = diagnostic.location;
    const text = entryOf(lines, file, () => textOf(contents.get(file) ?? '').split('\n'))[line - 1];
    if (!text) return diagnostic;
    const excerpt = { text, length: text.trimEnd().length - column + 1 };
    return redacted({ ...diagnostic, excerpt });
  });
}

/** Empty for a file that cannot be decoded. */
export function textOf(content: SourceFile['content']): string {
  const decoded = decode(content);
  return 'value' in decoded ? decoded.value : '';
}
