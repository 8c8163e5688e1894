import { isUtf8 } from 'node:buffer';
import type { Parsed } from '../../model/diagnostic';
import { LIMITS } from './limits';

const SAVE_AS_UTF8 = 'Save the file as UTF-8.';

/** The text of a file in UTF-8 or UTF-16, without a byte order mark and with `\n` line ends. */
export function decode(content: string | Buffer): Parsed<string> {
  if (content.length > LIMITS.fileBytes) {
    const message = `the file is larger than the limit of ${LIMITS.fileBytes / 2 ** 20} MB`;
    return { problem: { message, fix: 'Split it into several files.' } };
  }
  const decoded = typeof content === 'string' ? { value: content } : decodeBytes(content);
  if ('problem' in decoded) return decoded;
  if (decoded.value.includes('\0')) {
    return { problem: { message: 'the file is not UTF-8 or UTF-16 text', fix: SAVE_AS_UTF8 } };
  }
  // Joining files with `cat` leaves a mark at the start of each.
  return { value: decoded.value.replace(/\r\n?/g, '\n').replace(/^\uFEFF+/gm, '') };
}

function decodeBytes(bytes: Buffer): Parsed<string> {
  const [first, second] = bytes;
  if (bytes.length % 2 === 0) {
    if ((first === 0xff && second === 0xfe) || second === 0) {
      return { value: bytes.toString('utf16le') };
    }
    if ((first === 0xfe && second === 0xff) || first === 0) {
      return { value: Buffer.from(bytes).swap16().toString('utf16le') };
    }
  }
  const text = bytes.toString('utf8');
  if (isUtf8(bytes)) return { value: text };
  // Guessing a legacy code page could change a label value, and so what is counted.
  const line = text.slice(0, text.indexOf('\uFFFD')).split('\n').length;
  return { problem: { message: `line ${line} is not valid UTF-8`, fix: SAVE_AS_UTF8 } };
}
