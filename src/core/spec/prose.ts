import * as z from 'zod';
import { isMapping, mapping, oneOrMany, optional, text } from '../document/fields';
import { closest } from '../model/text';

const DOCUMENTATION = 'Documentation, which "slo explain" shows.';

export const sentences = optional(oneOrMany(text).nullable(), DOCUMENTATION).meta({
  id: 'sentences',
});
export const freeForm = optional(z.unknown(), DOCUMENTATION);

const PROSE_KEYS = { description: sentences, rationale: sentences };

/** The keys that hold prose wherever they stand. */
export const isProseKey = (key: string): boolean => Object.hasOwn(PROSE_KEYS, key);

export const isSentence = (value: unknown): boolean =>
  typeof value === 'string' && /\S\s+\S/.test(value);

/** A mapping of a spec. It also accepts the prose keys, which `proseOf` reads from the document. */
export function block<Shape extends z.ZodRawShape>(
  shape: Shape,
): z.ZodType<z.output<z.ZodObject<Shape>>> {
  return mapping({ ...shape, ...PROSE_KEYS } as Shape);
}

/**
 * Outcomes described in words. Beside the `usual` keys, users may add their own, as long as each
 * holds a sentence and does not look like a usual key misspelled.
 */
export function criteria(...usual: string[]): z.ZodType<unknown> {
  const isOwn = ([key, value]: [string, unknown]): boolean =>
    [value].flat().some(isSentence) && closest(key, usual) === undefined;
  const withoutOwn = (input: unknown): unknown =>
    isMapping(input)
      ? Object.fromEntries(Object.entries(input).filter((entry) => !isOwn(entry)))
      : input;
  const keys = block(Object.fromEntries(usual.map((key) => [key, sentences])));
  const named = z.preprocess(withoutOwn, keys).meta({ additionalProperties: true });
  return z.union([named, oneOrMany(text)]);
}

/** `status_code is 500, 502 or 503`. */
export function isAnyOf(label: string, values: readonly string[], verb = 'is'): string {
  const shown = values.map((value) => (value === '' ? 'empty' : value));
  const choices = [shown.slice(0, -1).join(', '), ...shown.slice(-1)].filter(Boolean).join(' or ');
  return `${label} ${verb} ${choices}`;
}
