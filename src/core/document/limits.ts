import { groupBy } from '../model/collections';
import { type Diagnostic, isError, type ParseProblem } from '../model/diagnostic';

/** Far above what a real file needs, and low enough that an oversized one is refused at once. */
export const LIMITS = {
  fileBytes: 2 * 1024 * 1024,
  /** Lines in one file, and its keys, values, comments and punctuation. Parsing keeps each. */
  lines: 200_000,
  tokens: 200_000,
  nesting: 64,
  /** Keys of one mapping, and items of one list. */
  keys: 1000,
  items: 10_000,
  /** HTTP statuses of one list, once its ranges are spelled out. */
  statuses: 1000,
  /** Values in one file, and the characters in them, once its aliases are expanded. */
  values: 200_000,
  characters: 5_000_000,
  /** Characters of one value that has to be parsed, such as a query. */
  parsedLength: 50_000,
  /** Endpoints with their own threshold, categories of a budget, or tiers. Each multiplies work. */
  classes: 200,
  /** SLOs of one file, and SLOs under one composite, through all its levels. */
  slos: 10_000,
  members: 1000,
  /** Problems that are reported for one file, and the characters of each message. */
  problems: 50,
  messageLength: 1000,
} as const;

const SPLIT = 'Split it into several files.';
const FEWER_ALIASES = 'Use fewer aliases, or split it into several files.';

/** What to say of an amount that is over its limit, for which `#` stands, and the fix. */
const EXCESSES = {
  lines: ['the file has more than # lines', SPLIT],
  tokens: ['the file has more than # YAML tokens', SPLIT],
  slos: ['the file has more than # SLOs', 'Split it, or use group_by.'],
  members: ['the composite stands on more than # SLOs', 'Use group_by on one SLO instead.'],
  nesting: ['values are nested more than # levels deep', 'Flatten the file.'],
  keys: ['the mapping has more than # keys', 'Check its indentation.'],
  items: ['the list has more than # items', 'Shorten it, or select by a regular expression.'],
  statuses: ['the list has more than # statuses', 'Use classes, such as 5xx.'],
  values: ['the file expands to more than # values', FEWER_ALIASES],
  characters: ['the file expands to more than # characters', FEWER_ALIASES],
  parsedLength: ['the value is longer than # characters', 'Shorten it, or use a recording rule.'],
  classes: ['there are more than # entries here', 'Join alike entries, or write several specs.'],
} as const;

export type Amounts = Partial<Record<keyof typeof EXCESSES, number>>;

/** The problem with the first of these amounts that is over its limit. */
export function exceededLimit(amounts: Amounts): (ParseProblem & { code: string }) | undefined {
  const names = Object.keys(amounts) as (keyof Amounts)[];
  const exceeded = names.find((name) => (amounts[name] ?? 0) > LIMITS[name]);
  if (exceeded === undefined) return undefined;
  const [template, fix] = EXCESSES[exceeded];
  const message = template.replace('#', LIMITS[exceeded].toLocaleString('en-US'));
  return { code: 'limit_exceeded', message, fix };
}

/**
 * Cuts each file's problems down to what a person would read, and says so. Errors are kept before
 * warnings, so that no error is lost behind them.
 */
export function capped(diagnostics: readonly Diagnostic[]): Diagnostic[] {
  const byFile = groupBy(diagnostics, ({ location }) => location?.file);
  return [...byFile].flatMap(([file, all]) => {
    if (file === undefined || all.length <= LIMITS.problems) return all.map(shortened);
    const ranked = all.toSorted((a, b) => Number(isError(b)) - Number(isError(a)));
    const kept = new Set(ranked.slice(0, LIMITS.problems));
    const rest: Diagnostic = {
      level: ranked[LIMITS.problems]?.level ?? 'error',
      code: 'too_many_problems',
      message: `${file} has more problems than the ${LIMITS.problems} that are shown`,
      fix: 'Mend these, and run it again.',
    };
    return [...all.filter((one) => kept.has(one)).map(shortened), rest];
  });
}

function shortened(diagnostic: Diagnostic): Diagnostic {
  const half = LIMITS.messageLength / 2;
  const cut = (text: string): string =>
    text.length > 2 * half ? `${text.slice(0, half - 1)}…${text.slice(-half)}` : text;
  const { message, fix } = diagnostic;
  return { ...diagnostic, message: cut(message), ...(fix && { fix: cut(fix) }) };
}
