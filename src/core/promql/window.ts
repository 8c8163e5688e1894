import { formatDuration } from '../model/duration';
import { WINDOW } from '../model/indicator';

export const STRING = /"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|`[^`]*`/.source;
const COMMENT = /#[^\n]*/.source;
const PLACEHOLDER = /\{\{ *window *\}\}/.source;

/** Strings come first, so that a label value that looks like one of the others stays text. */
const TOKENS = new RegExp(`${STRING}|(${PLACEHOLDER})|((?:\\s|${COMMENT})+)`, 'g');

function rewrite(query: string, window: string): string {
  return query
    .replace(TOKENS, (token, placeholder?: string, blank?: string) => {
      if (placeholder !== undefined) return window;
      return blank === undefined ? token : ' ';
    })
    .trim();
}

/** On one line and without comments, so that it can be put inside another query. */
export function tidyQuery(query: string): string {
  return rewrite(query, WINDOW);
}

/** The tidied query, ready to send. */
export function withWindow(query: string, seconds: number): string {
  return rewrite(query, formatDuration(seconds));
}

export function hasWindow(query: string): boolean {
  return maskWindow(query) !== query;
}

/** Puts a duration of equal length in each placeholder's place, so that offsets stay true. */
export function maskWindow(query: string): string {
  return query.replace(TOKENS, (token, placeholder?: string) =>
    placeholder === undefined ? token : '1s'.padStart(token.length, '0'),
  );
}
