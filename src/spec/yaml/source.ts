import type { LineCounter } from 'yaml';
import type { Diagnostic, Location } from '../../model/diagnostic';

/** A file's text, and the means to turn an offset in it into a line and a column. */
export interface SourceText {
  readonly file: string;
  readonly text: string;
  readonly lines: LineCounter;
}

export interface Range {
  readonly start: number;
  readonly end: number;
}

export function locate({ file, lines }: SourceText, offset: number): Location {
  const { line, col } = lines.linePos(offset);
  return { file, line, column: col };
}

/** The location and the excerpt of a diagnostic about this range. */
export function placeOf(
  source: SourceText,
  { start, end }: Range,
): Pick<Diagnostic, 'location' | 'excerpt'> {
  const location = locate(source, start);
  const newline = source.text.indexOf('\n', start);
  const lineEnd = newline === -1 ? source.text.length : newline;
  const text = source.text.slice(start - location.column + 1, lineEnd);
  return { location, excerpt: { text, length: Math.max(1, Math.min(end, lineEnd) - start) } };
}
