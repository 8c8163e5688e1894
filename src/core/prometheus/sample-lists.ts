/**
 * JSON.parse makes an array and a string of every sample, which for a month of many SLOs costs more
 * than all the counting. So lists of plain decimals are read straight from a reply's text, and
 * JSON.parse gets the rest.
 */
import type { Series } from './api';

export type Samples = Pick<Series, 'times' | 'values'>;

/** Cannot occur inside a JSON string, where its quotes would be escaped. */
const LIST_START = '"values":[[';

const [QUOTE, COMMA, POINT, ZERO, OPEN, CLOSE] = [0x22, 0x2c, 0x2e, 0x30, 0x5b, 0x5d];

/** Up to this many characters, one division gives exactly what `Number` would. */
const EXACT_LENGTH = 15;

/** The reply with the index in `lists` in place of each list. Any other list, as one with a NaN, stays. */
export function extractSampleLists(text: string): { rest: string; lists: Samples[] } {
  const lists: Samples[] = [];
  let [rest, copied] = ['', 0];
  for (let key = text.indexOf(LIST_START); key !== -1;) {
    const start = key + LIST_START.length - '[['.length;
    const list = readList(text, start);
    if (list) {
      rest += `${text.slice(copied, start)}${lists.push(list) - 1} `;
      copied = list.end;
    }
    key = text.indexOf(LIST_START, list?.end ?? start);
  }
  return { rest: rest + text.slice(copied), lists };
}

/** Reads `[[1,"2"],[3.5,"4"]]`, whose times must be in order. */
function readList(text: string, start: number): (Samples & { end: number }) | undefined {
  const times: number[] = [];
  const values: number[] = [];
  let at = start;

  function skip(code: number): boolean {
    if (text.charCodeAt(at) !== code) return false;
    at++;
    return true;
  }

  /** Digits with at most one point after the first. NaN if there are none. */
  function readDecimal(): number {
    const first = at;
    let digits = 0;
    // 0 before the point, and after it what the digits are divided by.
    let scale = 0;
    for (; ; at++) {
      const code = text.charCodeAt(at);
      if (code >= ZERO && code <= ZERO + 9) {
        digits = digits * 10 + (code - ZERO);
        scale *= 10;
      } else if (code === POINT && scale === 0 && at > first) scale = 1;
      else break;
    }
    if (at - first > EXACT_LENGTH) return Number(text.slice(first, at));
    return at > first ? digits / (scale || 1) : NaN;
  }

  skip(OPEN);
  let previous = 0;
  do {
    const time = skip(OPEN) ? readDecimal() : NaN;
    const value = skip(COMMA) && skip(QUOTE) ? readDecimal() : NaN;
    if (!(time >= previous && value >= 0 && skip(QUOTE) && skip(CLOSE))) return undefined;
    times.push((previous = time));
    values.push(value);
  } while (skip(COMMA));
  return skip(CLOSE) ? { times, values, end: at } : undefined;
}
