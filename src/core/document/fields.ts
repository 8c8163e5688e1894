import * as z from 'zod';
import type { Diagnostic, Parsed, ParseProblem } from '../model/diagnostic';
import { parseDuration } from '../model/duration';
import { didYouMean } from '../model/text';
import { exceededLimit } from './limits';

/** Keys and list positions from the top of a document: `['spec', 'objectives', 0]`. */
export type KeyPath = readonly PropertyKey[];

export interface Problem extends ParseProblem {
  readonly code: string;
  /** `error` unless given. */
  readonly level?: Diagnostic['level'];
  /** Points at the key, not at its value. */
  readonly onKey?: boolean;
}

export function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Without the keys that are undefined, so that it can be spread over another. */
export function defined<T extends object>(fields: T): T {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as T;
}

/** The part of zod's context that `reject` needs. */
export interface Issues {
  readonly issues: z.core.$ZodRawIssue[];
}

/** Reports a problem from inside a transform or a check. `path` leads on from the value at hand. */
export function reject(context: Issues, problem: Problem, path: KeyPath = []): never {
  const { message, ...params } = problem;
  context.issues.push({ code: 'custom', message, params, path: [...path], input: undefined });
  return z.NEVER;
}

export const anyMapping = z.looseObject({});
const scalar = z.union([z.string(), z.number(), z.boolean()]);

/** One value, read from its text by `parse`. */
export function parsed<T>(
  parse: (text: string) => Parsed<T>,
  code = 'invalid_value',
): z.ZodType<T> {
  return scalar.transform((value, context) => {
    const input = String(value);
    const excess = exceededLimit({ parsedLength: input.length });
    if (excess) return reject(context, excess);
    const result = parse(input);
    return 'value' in result ? result.value : reject(context, { code, ...result.problem });
  });
}

/**
 * A mapping that refuses unknown keys with a "did you mean", and ignores those that start `x-`.
 * `hintFor` gives the fix for a key that people write here, but that belongs elsewhere.
 */
export function mapping<Shape extends z.ZodRawShape>(
  shape: Shape,
  hintFor?: (key: string) => string | undefined,
): z.ZodType<z.output<z.ZodObject<Shape>>> {
  const known = Object.keys(shape);
  return z.preprocess((input, context) => {
    if (input === undefined) return input;
    if (!isMapping(input)) {
      context.issues.push({ code: 'invalid_type', expected: 'object', known, input });
      return input;
    }
    const keys = Object.keys(input).filter((key) => !known.includes(key) && !key.startsWith('x-'));
    if (keys.length > 0) {
      context.issues.push({
        code: 'unrecognized_keys',
        keys,
        known,
        hintFor,
        input,
        continue: true,
      });
    }
    return input;
  }, z.object(shape));
}

/** A key that may be left out, and what an editor says about it. */
export function optional<T extends z.ZodType>(schema: T, description: string): z.ZodOptional<T> {
  const key = schema.optional();
  // `describe` would build the schema a second time, at each start of the program.
  z.globalRegistry.add(key, { description });
  return key;
}

/** A list or a mapping whose entries multiply the work of a run, and so must be few. */
export function few<T extends object>(schema: z.ZodType<T>): z.ZodType<T> {
  return schema.check((context) => {
    const excess = exceededLimit({ classes: Object.keys(context.value).length });
    if (excess) reject(context, { ...excess, onKey: true });
  });
}

/** A list, or one value in its place. */
export function oneOrMany<T>(item: z.ZodType<T>): z.ZodType<T[]> {
  return z.union([z.array(item), item.transform((value) => [value])]);
}

/** Like `oneOrMany`, where an empty list can only be a mistake. */
export function oneOrMore<T>(item: z.ZodType<T>): z.ZodType<T[]> {
  return oneOrMany(item).check((context) => {
    if (context.value.length > 0) return;
    const fix = 'Add an item, or remove the key.';
    reject(context, { code: 'empty_value', message: 'the list is empty', fix });
  });
}

/** The one of these keys that a mapping has. With none or several, reports the problem. */
export function exactlyOne<Key extends string>(
  value: object,
  keys: readonly Key[],
  context: Issues,
): Key | undefined {
  const [first, second] = keys.filter((key) => Reflect.get(value, key) !== undefined);
  if (first === undefined) {
    const message = `one of these keys is needed here: ${keys.join(', ')}`;
    reject(context, { code: 'missing_key', message, fix: 'Add one.' });
  } else if (second !== undefined) {
    const message = `"${first}" and "${second}" exclude each other`;
    reject(context, { code: 'conflict', message, fix: 'Keep one.', onKey: true }, [second]);
  }
  return second === undefined ? first : undefined;
}

/** One of these words, in any letter case and with spaces or hyphens for underscores. */
export function choice<const Word extends string>(words: readonly Word[]): z.ZodType<Word> {
  const plain = (word: string): string =>
    word.normalize('NFKC').trim().toLowerCase().replace(/[ -]/g, '_');
  return parsed<Word>((text) => {
    const value = words.find((word) => plain(word) === plain(text));
    if (value !== undefined) return { value };
    const fix =
      didYouMean(text, words) ?? `Write ${words.length > 2 ? 'one of them' : words.join(' or ')}.`;
    return { problem: { message: `"${text}" is not one of: ${words.join(', ')}`, fix } };
  }).register(z.globalRegistry, { examples: [...words] });
}

/** Any single value, as text. */
export const text: z.ZodType<string> = scalar.transform(String);

/** Labels or annotations, which the user names. */
export const labels = z.record(z.string(), text);

/** Text that is not blank, without the space around it. */
export const word = parsed<string>((input) => {
  const value = input.trim();
  return value ? { value } : { problem: { message: 'the value is blank', fix: 'Fill it in.' } };
});

export const flag = parsed<boolean>((input) => {
  if (/^\s*(true|yes|on)\s*$/i.test(input)) return { value: true };
  if (/^\s*(false|no|off)\s*$/i.test(input)) return { value: false };
  return { problem: { message: `"${input}" is not true or false`, fix: 'Write true or false.' } };
});

/** The number in `14.4`, `14,4`, `1e3` or `1_000`. `1,000` is read two ways, and so is refused. */
export function parseNumber(input: string): Parsed<number> {
  const digits = input.trim().replace(/(?<=\d)[_\s](?=\d{3}(?!\d))/g, '');
  if (/^[+-]?[1-9]\d{0,2},\d{3}$/.test(digits)) {
    const [whole, decimal] = [digits.replace(',', ''), digits.replace(',', '.')];
    const message = `${digits} could mean ${whole} or ${decimal}`;
    return { problem: { message, fix: 'Write it without the comma.' } };
  }
  const isDecimal = /^[+-]?(\d+([.,]\d+)?|\.\d+)(e[+-]?\d+)?$/i.test(digits);
  const value = Number(digits.replace(',', '.'));
  if (isDecimal && Number.isFinite(value)) return { value };
  return { problem: { message: `"${input}" is not a number`, fix: 'Write it like 100 or 14.4.' } };
}

export function parsePositiveNumber(input: string): Parsed<number> {
  const number = parseNumber(input);
  if ('problem' in number || number.value > 0) return number;
  return { problem: { message: `${input} is not above 0`, fix: 'Write a number above 0.' } };
}

export const positiveNumber = parsed(parsePositiveNumber);

export const wholeNumber = parsed<number>((input) => {
  const number = parseNumber(input);
  if ('problem' in number) return number;
  if (Number.isSafeInteger(number.value) && number.value >= 0 && !/\.\d{3}$/.test(input))
    return number;
  const fix = 'Write 0 or more, in plain digits.';
  return { problem: { message: `${input} is not a whole number`, fix } };
});

/** Seconds above 0. */
export function parsePositiveDuration(input: string): Parsed<number> {
  const value = parseDuration(input);
  if (value !== undefined && value > 0) return { value };
  const fix = 'Write it like 300ms, 5m, 1 hour or 30d.';
  if (value === 0) return { problem: { message: `"${input}" is no time at all`, fix } };
  const cause = /^\s*\d+([.,]\d+)?\s*$/.test(input) ? 'has no unit' : 'is not a duration';
  return { problem: { message: `"${input}" ${cause}`, fix } };
}

export const duration = parsed(parsePositiveDuration, 'invalid_duration');

export type JsonSchema = z.core.JSONSchema.BaseSchema;

/** What a validator accepts, for editors. Rules that span several keys are beyond it. */
export function jsonSchemaOf(validator: z.ZodType, title: string): JsonSchema {
  const schema = z.toJSONSchema(validator, {
    target: 'draft-7',
    io: 'input',
    override: ({ jsonSchema }) => {
      if (jsonSchema.properties === undefined) return;
      jsonSchema.additionalProperties ??= false;
      jsonSchema.patternProperties = { '^x-': {} };
    },
  });
  return { title, ...schema };
}
