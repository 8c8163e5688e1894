import { LineCounter } from 'yaml';
import { groupBy } from '../model/collections';
import { type Diagnostic, isError, type Location } from '../model/diagnostic';
import { LIMITS } from './limits';
import { decode, locate, placeOf, type Range, type SourceFile, type SourceText } from './source';
import type { Tree } from './tree';
import { parseYaml } from './yaml';

/** Keys and list positions from the top of a document: `['spec', 'objectives', 0]`. */
export type KeyPath = readonly PropertyKey[];

/** One document of a YAML or JSON file. */
export interface YamlDocument {
  readonly file: string;
  readonly namespace?: string;
  /** Plain data, with aliases and merge keys resolved. Every scalar is text or null. */
  readonly value: unknown;
  readonly source: SourceText;
  readonly tree: Tree;
}

export interface Problem {
  readonly code: string;
  readonly message: string;
  readonly fix?: string;
  /** `error` unless given. */
  readonly level?: Diagnostic['level'];
  /** Points at the key, not at its value. */
  readonly onKey?: boolean;
  /** Points at this character of a text value. */
  readonly offset?: number;
}

/** Records a problem at a path that starts from the part of the document at hand. */
export type Report = (path: KeyPath, problem: Problem) => void;

/** The documents of a file, without the empty ones and those that are not valid YAML. */
export function readDocuments({ name: file, namespace, content }: SourceFile): {
  documents: YamlDocument[];
  diagnostics: Diagnostic[];
} {
  const decoded = decode(content);
  if ('problem' in decoded) {
    const location = { file, line: 1, column: 1 };
    const refusal = { level: 'error', code: 'unreadable_file', location } as const;
    return { documents: [], diagnostics: [{ ...refusal, ...decoded.problem }] };
  }
  const source = { file, text: decoded.value, lines: new LineCounter() };
  const { trees, problems } = parseYaml(source.text, source.lines);
  return {
    documents: trees.map((tree) => ({ file, namespace, value: tree.value, source, tree })),
    diagnostics: problems.slice(0, LIMITS.problems + 1).map(({ start, end, ...problem }) => ({
      level: 'error',
      ...problem,
      ...placeOf(source, { start, end }),
    })),
  };
}

export function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function valueAt(document: YamlDocument, path: KeyPath): unknown {
  let value = document.value;
  for (const key of path) {
    if (typeof value !== 'object' || value === null || !Object.hasOwn(value, key)) return undefined;
    value = Reflect.get(value, key);
  }
  return value;
}

/** Where the key at `path` is written. */
export function locationOf(document: YamlDocument, path: KeyPath): Location {
  return locate(document.source, find(document.tree, path).key.start);
}

/** A diagnostic with the source line of `path`, or of as much of the path as exists. */
export function problemAt(document: YamlDocument, path: KeyPath, problem: Problem): Diagnostic {
  const { code, message, fix, level = 'error', onKey = false, offset } = problem;
  const { key, tree } = find(document.tree, path);
  const hasText = tree && !tree.members && tree.end > tree.start;
  const range = hasText && !onKey ? rangeIn(document.source, tree, offset) : key;
  return { level, code, message, ...(fix && { fix }), ...placeOf(document.source, range) };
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
function rangeIn({ text }: SourceText, scalar: Tree, offset?: number): Range {
  if (offset === undefined) return scalar;
  const isBlock = /[|>]/.test(text.charAt(scalar.start));
  let at = (isBlock ? text.indexOf('\n', scalar.start) : scalar.start) - 1;
  for (const character of String(scalar.value)
    .slice(0, offset + 1)
    .replace(/\s/g, '')) {
    at = text.indexOf(character, at + 1);
    if (at === -1 || at >= scalar.end) return scalar;
  }
  return at < scalar.start ? scalar : { start: at, end: at + 1 };
}
