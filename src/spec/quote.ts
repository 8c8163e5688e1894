import { entryOf } from '../model/collections';
import type { Diagnostic } from '../model/diagnostic';
import type { SpecFile } from './document';
import { decode } from './yaml/decode';

/** Adds the source line to diagnostics that were found in SLOs, and so have only a location. */
export function withSourceLines(
  diagnostics: readonly Diagnostic[],
  files: readonly SpecFile[],
): Diagnostic[] {
  const contents = new Map(files.map(({ name, content }) => [name, content]));
  const lines = new Map<string, string[]>();
  return diagnostics.map((diagnostic) => {
    if (diagnostic.location === undefined || diagnostic.excerpt) return diagnostic;
    const { file, line, column } = diagnostic.location;
    const text = entryOf(lines, file, () => linesOf(contents.get(file) ?? ''))[line - 1];
    if (!text) return diagnostic;
    return { ...diagnostic, excerpt: { text, length: text.trimEnd().length - column + 1 } };
  });
}

function linesOf(content: SpecFile['content']): string[] {
  const decoded = decode(content);
  return 'value' in decoded ? decoded.value.split('\n') : [];
}
