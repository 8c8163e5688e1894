/** A part of a document, and how a mistake in it is located and worded. */
import type { LineCounter } from 'yaml';
import * as z from 'zod';
import { unique } from '../model/collections';
import type { Diagnostic, Location } from '../model/diagnostic';
import { closest, didYouMean, listOf } from '../model/text';
import { anyMapping, defined, exactlyOne, isMapping, type KeyPath, type Problem } from './fields';
import { LIMITS } from './limits';
import type { Range, Tree } from './tree';

/** One document of a YAML or JSON file. */
export interface YamlDocument {
  readonly file: string;
  /** Of a resource that was read from a cluster. */
  readonly namespace?: string;
  /** The whole file, and the means to turn an offset in it into a line and a column. */
  readonly text: string;
  readonly lines: LineCounter;
  readonly tree: Tree;
}

/** A part of a document: its value, where it is written, and the list that takes its problems. */
export class Place<Document extends YamlDocument = YamlDocument> {
  constructor(
    readonly document: Document,
    readonly diagnostics: Diagnostic[],
    /** Plain data, with aliases and merge keys resolved. Every scalar is text or null. */
    readonly value: unknown,
    readonly path: KeyPath = [],
    readonly parent?: Place<Document>,
  ) {}

  /** The place below this one. Where the document has nothing, its value is undefined. */
  at(...[step, ...rest]: KeyPath): Place<Document> {
    if (step === undefined) return this;
    const { document, diagnostics, value, path } = this;
    const isThere = typeof value === 'object' && value !== null && Object.hasOwn(value, step);
    const inner: unknown = isThere ? Reflect.get(value, step) : undefined;
    return new Place(document, diagnostics, inner, [...path, step], this).at(...rest);
  }

  /** The same source text, read as another value. */
  holding(value: unknown): Place<Document> {
    return new Place(this.document, this.diagnostics, value, this.path, this.parent);
  }

  /** The same place with an empty list of its own, for problems that the caller may drop. */
  apart(): Place<Document> {
    return new Place(this.document, [], this.value, this.path, this.parent);
  }

  has(...steps: KeyPath): boolean {
    return this.at(...steps).value !== undefined;
  }

  /** For telling documents apart before they are checked. Empty unless there is text. */
  text(...steps: KeyPath): string {
    const { value } = this.at(...steps);
    return typeof value === 'string' ? value.trim() : '';
  }

  /** The items of a list. One value stands for a list of one. */
  items(...steps: KeyPath): Place<Document>[] {
    const list = this.at(...steps);
    if (list.value === undefined) return [];
    return Array.isArray(list.value) ? list.value.map((_, index) => list.at(index)) : [list];
  }

  /** Where the key is written. */
  get location(): Location {
    return locate(this.document, find(this.document.tree, this.path).key).location;
  }

  /** Adds a diagnostic with the source line of this place, or of as much of its path as exists. */
  report({ code, message, fix, level = 'error', onKey, offset }: Problem): undefined {
    const { key, tree } = find(this.document.tree, this.path);
    const hasText = tree && !tree.members && tree.end > tree.start;
    const range = hasText && !onKey ? rangeIn(this.document.text, tree, offset) : key;
    this.diagnostics.push(defined({ level, code, message, fix, ...locate(this.document, range) }));
  }

  warn(problem: Problem): undefined {
    this.report({ ...problem, level: 'warning' });
  }

  /** The value as the schema gives it, or undefined once its problems are reported. */
  read<T>(schema: z.ZodType<T>): T | undefined {
    warnOfMisspelledKeys(this, schema);
    // zod can compile a schema to code, but that costs more than it saves on files of this size.
    const { data, error } = schema.safeParse(this.value, { jitless: true });
    const problems = firstOf(error?.issues ?? []).flatMap((issue) => problemsOf(issue, this));
    const explained = new Set(
      problems.flatMap(({ meant }) => (meant ? [meant, meant.slice(0, -1)] : [])).map(String),
    );
    for (const { place, ...problem } of problems) {
      if (problem.code !== 'missing_key' || !explained.has(String(place.path)))
        place.report(problem);
    }
    return data;
  }

  /** Which one of these keys a mapping has. None or several is reported. */
  oneKeyOf<Key extends string>(keys: readonly Key[]): Key | undefined {
    return this.read(anyMapping.transform((value, context) => exactlyOne(value, keys, context)));
  }
}

/** The location and the excerpt of a diagnostic about this range. */
export function locate(
  { file, text, lines }: Omit<YamlDocument, 'tree'>,
  { start, end }: Range,
): Required<Pick<Diagnostic, 'location' | 'excerpt'>> {
  const { line, col: column } = lines.linePos(start);
  const newline = text.indexOf('\n', start);
  const lineEnd = newline === -1 ? text.length : newline;
  const length = Math.max(1, Math.min(end, lineEnd) - start);
  return {
    location: { file, line, column },
    excerpt: { text: text.slice(start - column + 1, lineEnd), length },
  };
}

function find(root: Tree, path: KeyPath): { key: Range; tree?: Tree } {
  let found = { key: root as Range, tree: root };
  for (const step of path) {
    const { members, value } = found.tree;
    // One value may stand where a list is expected.
    if (step === 0 && !Array.isArray(value)) continue;
    const next = members?.get(Array.isArray(value) ? step : String(step));
    if (next === undefined) return members ? { key: found.key } : found;
    found = next;
  }
  return found;
}

/**
 * Where a character of a text is in the file. Quotes, escapes and indentation only add characters,
 * so the text can be followed through its source.
 */
function rangeIn(text: string, scalar: Tree, offset?: number): Range {
  if (offset === undefined) return scalar;
  const isBlock = /[|>]/.test(text.charAt(scalar.start));
  let at = (isBlock ? text.indexOf('\n', scalar.start) : scalar.start) - 1;
  const upToOffset = String(scalar.value).slice(0, offset + 1);
  for (const character of upToOffset.replace(/\s/g, '')) {
    at = text.indexOf(character, at + 1);
    if (at === -1 || at >= scalar.end) return scalar;
  }
  return at < scalar.start ? scalar : { start: at, end: at + 1 };
}

/** What `mapping` and `reject` add to their issues. */
interface Details {
  readonly params?: Partial<Problem>;
  readonly known?: readonly string[];
  readonly hintFor?: (key: string) => string | undefined;
}

type Issue = z.core.$ZodIssue & Details;

interface PlacedProblem extends Problem {
  readonly place: Place;
  /** The key that a misspelled one stands for. */
  readonly meant?: KeyPath;
}

/**
 * Another tool may gain keys, so its files are read with `z.object`, which ignores unknown ones where
 * `mapping` refuses them. A likely misspelling still gets a warning.
 */
function warnOfMisspelledKeys(place: Place, schema: z.core.$ZodType): void {
  if (schema instanceof z.ZodOptional) return warnOfMisspelledKeys(place, schema.unwrap());
  if (!(schema instanceof z.ZodObject) || !isMapping(place.value)) return;
  const written = Object.keys(place.value);
  const unused = Object.keys(schema.shape).filter((key) => !written.includes(key));
  for (const key of written) {
    const isKnown = Object.hasOwn(schema.shape, key);
    if (isKnown) warnOfMisspelledKeys(place.at(key), schema.shape[key]);
    const fix = isKnown || key.startsWith('x-') ? undefined : didYouMean(key, unused);
    const message = `the key "${key}" has no effect`;
    if (fix) place.at(key).warn({ code: 'unknown_key', message, fix, onKey: true });
  }
}

/** One more than a file may report, so that the report can say that there are more. */
function firstOf<T>(items: readonly T[]): T[] {
  return items.slice(0, LIMITS.problems + 1);
}

function problemsOf(issue: Issue, parent: Place): PlacedProblem[] {
  const place = parent.at(...issue.path);
  switch (issue.code) {
    case 'unrecognized_keys':
      return firstOf(issue.keys).map((key) => unknownKey(place, key, issue));
    case 'invalid_key':
      return issue.issues
        .flatMap((inner) => problemsOf(inner, place))
        .map((one) => ({ ...one, onKey: true }));
    case 'invalid_type':
      return [{ ...wrongType(place, [issue.expected], issue.known), place }];
    case 'invalid_union': {
      const fitting = issue.errors.find((branch) => expectedTypes(branch).length === 0);
      if (fitting) return firstOf(fitting).flatMap((inner) => problemsOf(inner, place));
      const keys = issue.errors.flat().find((inner: Issue) => inner.known) as Details | undefined;
      return [{ ...wrongType(place, issue.errors.flatMap(expectedTypes), keys?.known), place }];
    }
    default:
      return [{ code: 'invalid_value', message: issue.message, ...issue.params, place }];
  }
}

/** What a branch of a union wanted, when it refused the value for its type alone. */
function expectedTypes(issues: readonly Issue[]): string[] {
  const [issue] = issues;
  if (issue === undefined || issue.path.length > 0) return [];
  if (issue.code === 'invalid_type') return [issue.expected];
  const branches = issue.code === 'invalid_union' ? issue.errors.map(expectedTypes) : [];
  return branches.every((types) => types.length > 0) ? branches.flat() : [];
}

function nameOf(path: KeyPath): string {
  const key = path.findLast((step) => typeof step === 'string');
  if (key === undefined) return 'the document';
  return typeof path.at(-1) === 'number' ? `an item of "${key}"` : `"${key}"`;
}

function unknownKey(parent: Place, key: string, { known = [], hintFor }: Details): PlacedProblem {
  const { path } = parent;
  const message = `unknown key "${key}"${path.length === 0 ? '' : ` in ${nameOf(path)}`}`;
  const problem = { code: 'unknown_key', message, onKey: true, place: parent.at(key) };
  const hint = hintFor?.(key);
  if (hint) return { ...problem, fix: hint };
  const meant = closest(key, known);
  if (meant) return { ...problem, meant: [...path, meant], fix: `Did you mean "${meant}"?` };
  if (/^\d+\s*%?$/.test(key)) {
    return { ...problem, fix: 'Inside { }, a comma ends a value: write decimals with a point.' };
  }
  if (typeof path.at(-1) === 'number' && /^\p{Lu}|\s/u.test(key)) {
    return { ...problem, fix: 'Put quotes around a sentence that holds ": ".' };
  }
  return { ...problem, fix: `The keys here are ${listOf(known)}.` };
}

/** The key may be there in another style, as Sloth's `error_query` for `errorQuery`. */
function missingKeyFix({ path, parent }: Place): string {
  const wanted = String(path.at(-1));
  const letters = (key: string): string => key.toLowerCase().replace(/[_-]/g, '');
  const written = Object.keys(parent?.value ?? {}).find((key) => letters(key) === letters(wanted));
  if (written !== undefined) return `Rename "${written}" to "${wanted}".`;
  const isUnderKey = typeof path.at(-2) === 'string';
  return isUnderKey ? `Add it under ${nameOf(path.slice(0, -1))}.` : 'Add it here.';
}

/** Numbers and booleans are read as text, so every other type is named that. */
function typeName(type: string): string {
  return { array: 'a list', object: 'a mapping', record: 'a mapping' }[type] ?? 'text';
}

function wrongType(place: Place, expected: readonly string[], keys?: readonly string[]): Problem {
  const { value } = place;
  const name = nameOf(place.path);
  if (value === undefined) {
    return { code: 'missing_key', message: `${name} is missing`, fix: missingKeyFix(place) };
  }
  const wanted = unique(expected.map(typeName)).join(' or ');
  if (value === null) {
    const fix = `Write ${wanted} after it, indented if on the next line, or remove it.`;
    return { code: 'empty_value', message: `${name} is empty`, fix };
  }
  const collection = Array.isArray(value) ? 'a list' : 'a mapping';
  const found = typeof value === 'object' ? collection : 'one value';
  const fix =
    expected.includes('string') && found !== 'a list'
      ? 'Put quotes around text that starts with { or holds ": ". A note goes after a #.'
      : `Write ${wanted} here${keys ? `, with keys such as ${listOf(keys.slice(0, 4))}` : ''}.`;
  return { code: 'wrong_type', message: `${name} must be ${wanted}, not ${found}`, fix };
}
