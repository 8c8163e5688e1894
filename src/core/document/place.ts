import type { LineCounter } from 'yaml';
import type * as z from 'zod';
import type { Diagnostic, Location } from '../model/diagnostic';
import { anyMapping, defined, exactlyOne, type KeyPath, type Problem } from './fields';
import { readShape } from './shape';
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
    return readShape(this, schema);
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
