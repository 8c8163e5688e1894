/** The words in a spec, which change no figure: where they may stand, and how they are shown. */
import * as z from 'zod';
import { isMapping, mapping, oneOrMany, optional, text } from '../document/fields';
import { groupBy } from '../model/collections';
import type { Passage } from '../model/slo';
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

/** Reads a mapping without some of its entries. */
export function skipping<T>(
  isSkipped: (key: string, value: unknown) => boolean,
  schema: z.ZodType<T>,
): z.ZodType<T> {
  return z.preprocess((input) => {
    if (!isMapping(input)) return input;
    return Object.fromEntries(Object.entries(input).filter((entry) => !isSkipped(...entry)));
  }, schema);
}

/**
 * Outcomes described in words. Beside the `usual` keys, users may add their own, as long as each
 * holds a sentence and does not look like a usual key misspelled.
 */
export function criteria(...usual: string[]): z.ZodType<unknown> {
  const isOwn = (key: string, value: unknown): boolean =>
    [value].flat().some(isSentence) && closest(key, usual) === undefined;
  const keys = block(Object.fromEntries(usual.map((key) => [key, sentences])));
  const named = skipping(isOwn, keys).meta({ additionalProperties: true });
  return z.union([named, oneOrMany(text)]);
}

/** `status_code is 500, 502 or 503`. */
export function isAnyOf(label: string, values: readonly string[], verb = 'is'): string {
  const shown = values.map((value) => (value === '' ? 'empty' : value));
  const choices = [shown.slice(0, -1).join(', '), ...shown.slice(-1)].filter(Boolean).join(' or ');
  return `${label} ${verb} ${choices}`;
}

/** The keys that hold prose, and its heading. Prose anywhere else is headed by its path. */
const HEADINGS = new Map(
  Object.entries({
    'success_definition.description': 'Definition',
    'success_definition.success_criteria': 'Success criteria',
    'success_definition.error_criteria': 'Error criteria',
    'success_definition.excluded_from_denominator': 'Left out of the count',
    'success_definition.at_record_level': 'Records',
    'success_definition.at_job_level': 'Jobs',
    'success_definition.additional_error_conditions': 'Other errors',
    'semantic_validation.description': 'Semantic checks',
    'semantic_validation.checks': 'Semantic checks',
    rationale: 'Rationale',
    'success_definition.rationale': 'Rationale',
    'target.rationale': 'Rationale',
    'targets.rationale': 'Rationale',
    'alerting.immediate_alerts': 'Immediate alerts',
    'alerting.burn_rate_alerts.name': 'About alerting.burn_rate_alerts',
    'alerting.rate_based.name': 'About alerting.rate_based',
    retry_policy: 'Retry policy',
    error_categorization: 'Error categories',
    reporting: 'Reporting',
  }),
);

/** Under these, a key called `description` is a label or an annotation. */
const NAMED_BY_USER = ['labels', 'annotations'];

/** All the prose of a spec, read from the document so that none can be lost on the way. */
export function proseOf(written: unknown): Passage[] {
  const passages = groupBy(passagesIn(written, ''), ({ heading }) => heading);
  return Array.from(passages, ([heading, same]) => ({
    heading,
    lines: same.flatMap(({ lines }) => lines),
  })).filter(({ lines }) => lines.length > 0);
}

function passagesIn(value: unknown, path: string): Passage[] {
  if (Array.isArray(value)) return value.flatMap((item) => passagesIn(item, path));
  if (!isMapping(value)) return [];
  return Object.entries(value).flatMap(([key, inner]) => {
    const innerPath = path === '' ? key : `${path}.${key}`;
    if (key.startsWith('x-') || innerPath === 'description' || NAMED_BY_USER.includes(key))
      return [];
    const heading = HEADINGS.get(innerPath) ?? (isProseKey(key) ? `About ${path}` : undefined);
    return heading ? [{ heading, lines: linesOf(inner) }] : passagesIn(inner, innerPath);
  });
}

export function linesOf(value: unknown): string[] {
  if (value === undefined || value === null) return [];
  if (Array.isArray(value)) return value.map(itemLine).filter(Boolean);
  if (!isMapping(value)) return [String(value).trim().split(/\s+/).join(' ')].filter(Boolean);
  return Object.entries(value).flatMap(([key, inner]) => {
    if (key.startsWith('x-')) return [];
    const [name, lines] = [key.replaceAll('_', ' '), linesOf(inner)];
    const isWords = lines.every((line) => !line.includes(' '));
    return isWords ? [`${name}: ${lines.join(', ')}`] : lines.map((line) => `${name}: ${line}`);
  });
}

/** `Amounts agree (rule: a == b; metric: m)`. */
function itemLine(item: unknown): string {
  const [first = '', ...rest] = linesOf(item);
  const title = isMapping(item) ? first.replace(/^(name|condition): /, '') : first;
  return rest.length > 0 ? `${title} (${rest.join('; ')})` : title;
}
