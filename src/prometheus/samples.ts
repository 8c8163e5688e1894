// JSON.parse would make an array and a string of every sample, at several times the time and the
// memory. So sample lists are read straight from the text, and only the rest of a reply is parsed.
import type { Series } from './api';

export type Samples = Pick<Series, 'times' | 'values'>;

/** Cannot occur inside a JSON string, where its quotes would be escaped. */
const LIST_START = '"values":[[';
const KEY_LENGTH = '"values":'.length;

const [QUOTE, COMMA, POINT, ZERO, OPEN, CLOSE] = [0x22, 0x2c, 0x2e, 0x30, 0x5b, 0x5d];

/** Up to this many digits, one division gives exactly what `Number` would. */
const EXACT_DIGITS = 15;

/**
 * The reply with each sample list replaced by its index in `lists`. A list that is not written in
 * the usual compact way stays where it is.
 */
export function liftSamples(text: string): { rest: string; lists: Samples[] } {
  const lists: Samples[] = [];
  let rest = '';
  let copied = 0;
  for (let key = text.indexOf(LIST_START); key !== -1;) {
    const start = key + KEY_LENGTH;
    const list = { times: [], values: [] };
    const end = readList(text, start, list);
    if (end !== undefined) {
      rest += `${text.slice(copied, start)}${lists.push(list) - 1} `;
      copied = end;
    }
    key = text.indexOf(LIST_START, end ?? start);
  }
  return { rest: rest + text.slice(copied), lists };
}

/** Reads `[[1,"2"],[3,"4"]]` into `list`, and gives the position after it. */
function readList(
  text: string,
  start: number,
  list: { times: number[]; values: number[] },
): number | undefined {
  let previous = 0;
  for (let at = start + 1; text.charCodeAt(at) === OPEN; at++) {
    const comma = endOfDecimal(text, at + 1);
    const time = decimalAt(text, at + 1, comma);
    if (text.charCodeAt(comma) !== COMMA || text.charCodeAt(comma + 1) !== QUOTE) return undefined;
    let quote = endOfDecimal(text, comma + 2);
    let value: number | undefined = decimalAt(text, comma + 2, quote);
    if (text.charCodeAt(quote) !== QUOTE || Number.isNaN(value)) {
      quote = text.indexOf('"', quote);
      value = quote === -1 ? undefined : readNumber(text.slice(comma + 2, quote));
    }
    if (!(time >= previous) || value === undefined || text.charCodeAt(quote + 1) !== CLOSE) break;
    list.times.push((previous = time));
    list.values.push(value);
    at = quote + 2;
    if (text.charCodeAt(at) === CLOSE) return at + 1;
    if (text.charCodeAt(at) !== COMMA) break;
  }
  return undefined;
}

function endOfDecimal(text: string, start: number): number {
  for (let at = start; ; at++) {
    const code = text.charCodeAt(at);
    if (!(code >= ZERO && code <= ZERO + 9) && code !== POINT) return at;
  }
}

/** Digits with at most one point between them. NaN for anything else. */
function decimalAt(text: string, start: number, end: number): number {
  if (end - start > EXACT_DIGITS) return Number(text.slice(start, end));
  let digits = 0;
  let scale = 0;
  for (let at = start; at < end; at++) {
    const code = text.charCodeAt(at);
    if (code !== POINT) {
      digits = digits * 10 + (code - ZERO);
      scale *= 10;
    } else if (scale === 0 && at > start) scale = 1;
    else return NaN;
  }
  return end > start ? digits / (scale || 1) : NaN;
}

const NOT_FINITE = new Map([
  ['NaN', NaN],
  ['+Inf', Infinity],
  ['Inf', Infinity],
  ['-Inf', -Infinity],
]);

/** A sample's value as the API writes it. */
export function readNumber(text: string): number | undefined {
  const number = Number(text);
  if (Number.isNaN(number)) return NOT_FINITE.get(text);
  // Number() reads blank text as 0.
  return number === 0 && !text.includes('0') ? undefined : number;
}
