import { distance } from 'fastest-levenshtein';

const UNPRINTABLE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** One line that is safe on a terminal: control and direction characters are spelled out. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (character) => {
    if (character === '\n') return '\\n';
    return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  });
}

/** The candidates, nearest to `word` first. */
export function byLikeness(word: string, candidates: readonly string[]): string[] {
  return candidates
    .map((candidate) => ({ candidate, edits: editsBetween(word, candidate) }))
    .sort((a, b) => a.edits - b.edits)
    .map(({ candidate }) => candidate);
}

/** The candidate that `word` is probably a typo of. */
export function closest(word: string, candidates: readonly string[]): string | undefined {
  const [best] = byLikeness(word, candidates);
  if (best === undefined) return undefined;
  // Two edits turn any short word into another, so there only swapped letters pass for a typo.
  const isShuffled = [...word].sort().join() === [...best].sort().join();
  const tolerated = word.length <= 3 && !isShuffled ? 1 : Math.max(2, word.length / 3);
  return editsBetween(word, best) <= tolerated ? best : undefined;
}

/** The fix for a probable typo. */
export function didYouMean(word: string, candidates: readonly string[]): string | undefined {
  const meant = closest(word, candidates);
  return meant && `Did you mean "${meant}"?`;
}

function editsBetween(a: string, b: string): number {
  return distance(a.toLowerCase(), b.toLowerCase());
}

export function sentence(text: string): string {
  return `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;
}

/** `a, b, c and 4 more`. */
export function listOf(items: readonly string[], most = Infinity): string {
  const shown =
    items.length > most ? [...items.slice(0, most), `${items.length - most} more`] : items;
  return shown.length < 2 ? shown.join('') : `${shown.slice(0, -1).join(', ')} and ${shown.at(-1)}`;
}

/** `1 file`, `1,200 files`. */
export function plural(count: number, noun: string, nouns = `${noun}s`): string {
  const digits = String(count).replace(/(?<!\.\d*)\B(?=(\d{3})+(?!\d))/g, ',');
  return `${digits} ${count === 1 ? noun : nouns}`;
}

/** One word of a POSIX shell command, quoted only where needed. */
export function shellWord(text: string): string {
  return /^[\w@%+:,./-][\w@%+=:,./-]*$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}

/** Undefined for anything that is not JSON. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
