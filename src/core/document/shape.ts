import type * as z from 'zod';
import { unique } from '../model/collections';
import type { Diagnostic } from '../model/diagnostic';
import { closest, listOf } from '../model/text';
import {
  isMapping,
  type KeyPath,
  type Problem,
  problemAt,
  valueAt,
  type YamlDocument,
} from './document';
import { LIMITS } from './limits';

/** What `mapping` adds to its issues. */
interface Keys {
  readonly known?: readonly string[];
  readonly below?: Readonly<Record<string, readonly string[]>>;
}

type Issue = z.core.$ZodIssue & Keys;

interface PlacedProblem extends Problem {
  readonly path: KeyPath;
  /** The key that a misspelled one stands for. */
  readonly meant?: KeyPath;
}

export type Checked<T> = { value: T } | { diagnostics: Diagnostic[] };

/** Runs a schema over a document, or over its part at `path`, and words and places every issue. */
export function checkShape<T>(
  schema: z.ZodType<T>,
  document: YamlDocument,
  path: KeyPath = [],
): Checked<T> {
  // zod can compile a schema to code, but that costs more than it saves on files of this size.
  const result = schema.safeParse(valueAt(document, path), { jitless: true });
  if (result.success) return { value: result.data };

  const problems = firstOf(result.error.issues).flatMap((issue) =>
    problemsOf(issue, path, document),
  );
  const explained = new Set(
    problems.flatMap(({ meant }) => (meant ? [meant, meant.slice(0, -1)] : [])).map(String),
  );
  const diagnostics = problems
    .filter((problem) => problem.code !== 'missing_key' || !explained.has(String(problem.path)))
    .map((problem) => problemAt(document, problem.path, problem));
  return { diagnostics };
}

/** One more than a file may report, so that the report can say that there are more. */
function firstOf<T>(items: readonly T[]): T[] {
  return items.slice(0, LIMITS.problems + 1);
}

function problemsOf(issue: Issue, parent: KeyPath, document: YamlDocument): PlacedProblem[] {
  const path = [...parent, ...issue.path];
  const value = valueAt(document, path);
  switch (issue.code) {
    case 'custom':
      return [{ code: 'invalid_value', message: issue.message, ...issue.params, path }];
    case 'unrecognized_keys':
      return firstOf(issue.keys).map((key) => unknownKey(path, key, issue));
    case 'invalid_type':
      return [
        respelledKey(document, path) ?? wrongType(path, value, [issue.expected], issue.known),
      ];
    case 'invalid_value':
      return [wrongChoice(path, value, issue.values)];
    case 'invalid_union': {
      if ('options' in issue && issue.options) return [wrongChoice(path, value, issue.options)];
      const fitting = issue.errors.find((branch) => expectedTypes(branch).length === 0);
      if (fitting) return firstOf(fitting).flatMap((inner) => problemsOf(inner, path, document));
      const keys = issue.errors.flat().find((inner: Issue) => inner.known) as Keys | undefined;
      const expected = issue.errors.flatMap(expectedTypes);
      return [respelledKey(document, path) ?? wrongType(path, value, expected, keys?.known)];
    }
    default:
      return [{ code: 'invalid_value', message: `${nameOf(path)}: ${issue.message}`, path }];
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

function unknownKey(parent: KeyPath, key: string, { known = [], below = {} }: Keys): PlacedProblem {
  const meant = closest(key, known);
  const place = parent.length === 0 ? '' : ` in ${nameOf(parent)}`;
  const problem = { code: 'unknown_key', message: `unknown key "${key}"${place}`, onKey: true };
  const path = [...parent, key];
  const home = Object.keys(below).find((other) => below[other]?.includes(key));
  if (home !== undefined) return { ...problem, path, fix: `Move it under "${home}".` };
  if (meant !== undefined) {
    return { ...problem, path, meant: [...parent, meant], fix: `Did you mean "${meant}"?` };
  }
  if (/^\d+\s*%?$/.test(key)) {
    return {
      ...problem,
      path,
      fix: 'Inside { }, a comma ends a value: write decimals with a point.',
    };
  }
  if (typeof parent.at(-1) === 'number' && /^\p{Lu}|\s/u.test(key)) {
    return { ...problem, path, fix: 'Put quotes around a sentence that holds ": ".' };
  }
  const choices = known.length === 0 ? 'Remove it.' : `The keys here are ${listOf(known)}.`;
  return { ...problem, path, fix: choices };
}

/** A missing key that is there in another style, as Sloth's `error_query` for `errorQuery`. */
function respelledKey(document: YamlDocument, path: KeyPath): PlacedProblem | undefined {
  const [parent, wanted] = [valueAt(document, path.slice(0, -1)), String(path.at(-1))];
  if (!isMapping(parent) || wanted in parent) return undefined;
  const letters = (key: string): string => key.toLowerCase().replace(/[_-]/g, '');
  const written = Object.keys(parent).find((key) => letters(key) === letters(wanted));
  if (written === undefined) return undefined;
  const fix = `Rename "${written}" to "${wanted}".`;
  return { code: 'missing_key', message: `"${wanted}" is missing`, fix, path };
}

const TYPE_NAMES: Readonly<Record<string, string>> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a mapping',
  record: 'a mapping',
};

function wrongType(
  path: KeyPath,
  value: unknown,
  expected: readonly string[],
  keys?: readonly string[],
): PlacedProblem {
  const name = nameOf(path);
  if (value === undefined) {
    const isUnderKey = typeof path.at(-2) === 'string';
    const fix = isUnderKey ? `Add it under ${nameOf(path.slice(0, -1))}.` : 'Add it here.';
    return { code: 'missing_key', message: `${name} is missing`, fix, path };
  }
  const takesText = expected.includes('string');
  const types = expected.filter((type) => !takesText || !['number', 'boolean'].includes(type));
  const wanted = unique(types.map((type) => TYPE_NAMES[type] ?? type)).join(' or ');
  if (value === null) {
    const fix = `Write ${wanted} after it, indented if on the next line, or remove it.`;
    return { code: 'empty_value', message: `${name} is empty`, fix, path };
  }
  const found = Array.isArray(value) ? 'a list' : isMapping(value) ? 'a mapping' : 'one value';
  const fix =
    takesText && found !== 'a list'
      ? 'Put quotes around text that starts with { or holds ": ". A note goes after a #.'
      : `Write ${wanted} here${keys ? `, with keys such as ${listOf(keys.slice(0, 4))}` : ''}.`;
  return { code: 'wrong_type', message: `${name} must be ${wanted}, not ${found}`, fix, path };
}

function wrongChoice(path: KeyPath, value: unknown, options: readonly unknown[]): PlacedProblem {
  if (value === undefined || typeof value === 'object') return wrongType(path, value, ['string']);
  const choices = options.map(String);
  const meant = closest(String(value), choices);
  const fix = meant ? `Did you mean "${meant}"?` : `Use one of: ${choices.join(', ')}.`;
  return { code: 'invalid_value', message: `${nameOf(path)} cannot be "${value}"`, fix, path };
}
