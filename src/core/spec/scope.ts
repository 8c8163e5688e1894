import * as z from 'zod';
import { isMapping, oneOrMany, oneOrMore, optional, parsed, text } from '../document/fields';
import type { Matcher } from '../model/indicator';
import { escapeRegex, oneOf, opposite } from '../promql/selector';
import { block, isAnyOf, isProseKey, isSentence } from './prose';

export const RESERVED_SCOPE_KEYS = ['events', 'endpoints', 'traffic_sources', 'excludes'];

const oneValue = parsed<string>((value) => {
  if (!/^[^\s,]+(, [^\s,]+)+$|^[\w-]+(,[\w-]+)+$/.test(value)) return { value };
  const message = `"${value}" could be one value or several`;
  const fix = `Write a list: [${value}] for several, or ["${value}"] for one.`;
  return { problem: { message, fix } };
});

const EMPTY_LIST = {
  message: 'an empty list could mean all values or none',
  params: { code: 'empty_value', fix: 'Add a value, or remove the key.' },
};

const entry = z.union([
  oneValue,
  z.array(text).refine((values) => values.length > 0, EMPTY_LIST),
  block({ include: oneOrMore(text).optional(), exclude: oneOrMany(text).optional() }),
]);

const listed = z.object({
  events: optional(text, 'NAME, for the counter NAME_total with an outcome label.'),
  endpoints: optional(entry, 'Paths; * matches within a segment and ** across them.'),
  traffic_sources: optional(entry, 'Values of the source label.'),
  excludes: optional(
    z.union([oneValue, z.array(text)]),
    'Values of the source label to leave out.',
  ),
});

/** Any other key selects by the label that is its singular, or holds a sentence. Prose keys are dropped. */
export const scopeSchema = z.preprocess(
  (input) =>
    isMapping(input)
      ? Object.fromEntries(
          Object.entries(input).filter(([key]) => !key.startsWith('x-') && !isProseKey(key)),
        )
      : input,
  listed.catchall(entry),
);

type Entry = z.output<typeof entry>;
export type Scope = { readonly events?: string } & Readonly<Record<string, Entry | undefined>>;

export interface ScopeFilter {
  readonly key: string;
  readonly values: readonly string[];
  readonly matcher: Matcher;
  readonly statement: string;
}

interface ScopeLabels {
  readonly labelOf: (key: string) => string;
  readonly isBound: (key: string) => boolean;
}

export function scopeFilters(scope: Scope, { labelOf, isBound }: ScopeLabels): ScopeFilter[] {
  return Object.entries(scope).flatMap(([key, value]) => {
    if (value === undefined || (selectsNothing(key, value) && !isBound(key))) return [];
    const label = labelOf(key);
    const matcherOf = key === 'endpoints' ? endpointMatcher : oneOf;
    const { include = [], exclude = [] } = sidesOf(key, value);
    const filter = (values: string[], isKept: boolean): ScopeFilter[] => {
      if (values.length === 0) return [];
      const matcher = matcherOf(label, values);
      const statement = isAnyOf(label, values, isKept ? 'is' : 'is not');
      return [{ key, values, statement, matcher: isKept ? matcher : opposite(matcher) }];
    };
    return [...filter(include, true), ...filter(exclude, false)];
  });
}

/** `events` names a counter and a sentence is prose. Neither selects, unless it is bound to a label. */
function selectsNothing(key: string, value: Entry): boolean {
  if (key === 'events') return true;
  return !RESERVED_SCOPE_KEYS.includes(key) && isSentence(value);
}

function sidesOf(key: string, value: Entry): { include?: string[]; exclude?: string[] } {
  if (typeof value !== 'string' && !Array.isArray(value)) return value;
  return { [key === 'excludes' ? 'exclude' : 'include']: [value].flat() };
}

/** `*` matches within a path segment and `**` across segments. All else is literal. */
export function endpointMatcher(label: string, globs: readonly string[]): Matcher {
  if (!globs.some((glob) => glob.includes('*'))) return oneOf(label, globs);
  return { label, op: '=~', value: globs.map(globPattern).join('|') };
}

function globPattern(glob: string): string {
  return glob.replace(/(?<=\/)\*\*\/|\*+|[^*]+/gu, (piece) => {
    if (piece === '**/') return '(.*/)?';
    if (piece === '*') return '[^/]*';
    return piece.startsWith('*') ? '.*' : escapeRegex(piece);
  });
}
