import type { Parsed } from '../model/diagnostic';

const CLOSED = /^(?:"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')$/s;
const PIECE = /\\(?:x[\da-fA-F]{2}|[0-7]{3}|u[\da-fA-F]{4}|U[\da-fA-F]{8}|.)|[^\\]+/gsu;
const CONTROLS = new Map(Object.entries({ a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13 }));

/** The text of a PromQL string, whose escapes are Go's. */
export function unquote(literal: string): Parsed<string> {
  const [quote = ''] = literal;
  const body = literal.slice(1, -1);
  if (quote === '`') return { value: body };
  if (!CLOSED.test(literal))
    return { problem: { message: `the closing ${quote} of this string is missing` } };
  if (!body.includes('\\')) return { value: body };

  // `\xc3\xa9` is two bytes of one character, so the pieces are joined as bytes.
  const pieces: Buffer[] = [];
  for (const [piece] of body.matchAll(PIECE)) {
    const bytes = piece.startsWith('\\') ? escapedBytes(piece, quote) : Buffer.from(piece);
    if (bytes === undefined) {
      const message = `${piece} is no escape in a PromQL string; write \\${piece} or use backticks`;
      return { problem: { message } };
    }
    pieces.push(bytes);
  }
  return { value: Buffer.concat(pieces).toString() };
}

function escapedBytes(escape: string, quote: string): Buffer | undefined {
  const mark = escape.charAt(1);
  if (mark === '\\' || mark === quote) return Buffer.from(mark);
  if (/^[uU]$/.test(mark)) return characterBytes(parseInt(escape.slice(2), 16));
  const byte = CONTROLS.get(mark) ?? (escape.length === 4 ? byteOf(escape) : NaN);
  return byte <= 0xff ? Buffer.of(byte) : undefined;
}

function byteOf(escape: string): number {
  return escape[1] === 'x' ? parseInt(escape.slice(2), 16) : parseInt(escape.slice(1), 8);
}

function characterBytes(code: number): Buffer | undefined {
  const isCharacter = code <= 0x10ffff && (code < 0xd800 || code > 0xdfff);
  return isCharacter ? Buffer.from(String.fromCodePoint(code)) : undefined;
}
