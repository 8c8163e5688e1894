import * as z from 'zod';
import { unique } from '../model/collections';
import { closest, didYouMean, listOf } from '../model/text';
import { isMapping, type KeyPath, type Problem } from './fields';
import { LIMITS } from './limits';

/** What checking needs of a `Place`. */
interface Checked {
  readonly value: unknown;
  readonly path: KeyPath;
  readonly parent?: Checked;
  at(...steps: KeyPath): Checked;
  report(problem: Problem): void;
}

/** What `mapping` and `reject` add to their issues. */
interface Details {
  readonly params?: Partial<Problem>;
  readonly known?: readonly string[];
  readonly hintFor?: (key: string) => string | undefined;
}

type Issue = z.core.$ZodIssue & Details;

interface PlacedProblem extends Problem {
  readonly place: Checked;
  /** The key that a misspelled one stands for. */
  readonly meant?: KeyPath;
}

/** Runs a schema over a place, and words and reports every issue. */
export function readShape<T>(place: Checked, schema: z.ZodType<T>): T | undefined {
  warnOfMisspelledKeys(place, schema);
  // zod can compile a schema to code, but that costs more than it saves on files of this size.
  const { data, error } = schema.safeParse(place.value, { jitless: true });
  const problems = firstOf(error?.issues ?? []).flatMap((issue) => problemsOf(issue, place));
  const explained = new Set(
    problems.flatMap(({ meant }) => (meant ? [meant, meant.slice(0, -1)] : [])).map(String),
  );
  for (const { place: at, ...problem } of problems) {
    if (problem.code !== 'missing_key' || !explained.has(String(at.path))) at.report(problem);
  }
  return data;
}

/**
 * Another tool may gain keys, so its files are read with `z.object`, which ignores unknown ones where
 * `mapping` refuses them. A likely misspelling still gets a warning.
 */
function warnOfMisspelledKeys(place: Checked, schema: z.core.$ZodType): void {
  if (schema instanceof z.ZodOptional) return warnOfMisspelledKeys(place, schema.unwrap());
  if (!(schema instanceof z.ZodObject) || !isMapping(place.value)) return;
  const written = Object.keys(place.value);
  const unused = Object.keys(schema.shape).filter((key) => !written.includes(key));
  for (const key of written) {
    const isKnown = Object.hasOwn(schema.shape, key);
    if (isKnown) warnOfMisspelledKeys(place.at(key), schema.shape[key]);
    const fix = isKnown || key.startsWith('x-') ? undefined : didYouMean(key, unused);
    const message = `the key "${key}" has no effect`;
    if (fix)
      place.at(key).report({ level: 'warning', code: 'unknown_key', message, fix, onKey: true });
  }
}

/** One more than a file may report, so that the report can say that there are more. */
function firstOf<T>(items: readonly T[]): T[] {
  return items.slice(0, LIMITS.problems + 1);
}

function problemsOf(issue: Issue, parent: Checked): PlacedProblem[] {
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

function unknownKey(parent: Checked, key: string, { known = [], hintFor }: Details): PlacedProblem {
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
function missingKeyFix({ path, parent }: Checked): string {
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

function wrongType(place: Checked, expected: readonly string[], keys?: readonly string[]): Problem {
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
  const found = Array.isArray(value) ? 'a list' : isMapping(value) ? 'a mapping' : 'one value';
  const fix =
    expected.includes('string') && found !== 'a list'
      ? 'Put quotes around text that starts with { or holds ": ". A note goes after a #.'
      : `Write ${wanted} here${keys ? `, with keys such as ${listOf(keys.slice(0, 4))}` : ''}.`;
  return { code: 'wrong_type', message: `${name} must be ${wanted}, not ${found}`, fix };
}
