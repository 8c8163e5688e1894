import * as z from 'zod';
import { oneOrMany, oneOrMore, optional, parsed, text } from '../document/fields';
import type { Matcher } from '../model/indicator';
import { escapeRegex, oneOf } from '../promql/selector';
import { block, isProseKey, skipping } from './prose';

export const RESERVED_SCOPE_KEYS = ['events', 'endpoints', 'traffic_sources', 'excludes'];

const oneValue = parsed<string>((value) => {
  if (!/^[^\s,]+(, [^\s,]+)+$|^[\w-]+(,[\w-]+)+$/.test(value)) return { value };
  const message = `"${value}" could be one value or several`;
  const fix = `Write a list: [${value}] for several, or ["${value}"] for one.`;
  return { problem: { message, fix } };
});

const entry = z.union([
  oneValue,
  z.array(text).refine((values) => values.length > 0, {
    message: 'an empty list could mean all values or none',
    params: { code: 'empty_value', fix: 'Add a value, or remove the key.' },
  }),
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
export const scopeSchema = skipping(
  (key) => key.startsWith('x-') || isProseKey(key),
  listed.catchall(entry),
);

export type Scope = z.output<typeof listed> & Record<string, z.output<typeof entry> | undefined>;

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
