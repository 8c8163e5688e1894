import { dirname } from 'node:path';
import type * as z from 'zod';
import {
  capped,
  isMapping,
  type KeyPath,
  problemAt,
  readDocuments,
  valueAt,
  type YamlDocument,
} from '../document/document';
import { type Checked, checkShape } from '../document/shape';
import { type Diagnostic, type Parsed, type ParseProblem, UsageError } from '../model/diagnostic';
import type { Env } from '../model/environment';
import { readSecretFile, readSmallFile } from './values';

export interface ConfigFile {
  readonly path: string;
  /** As it is shown to the user. */
  readonly name: string;
  /** The user pointed at it, as opposed to it lying in a folder. */
  readonly named: boolean;
  readonly env: Env;
}

/** A mapping in a config file. */
export interface Place {
  readonly file: ConfigFile;
  readonly document: YamlDocument;
  readonly path: KeyPath;
}

/** The file's one document, or undefined when it holds only comments. */
export function readDocument(file: ConfigFile): YamlDocument | undefined {
  const content = readSmallFile(file.path);
  if ('problem' in content) {
    throw new UsageError(`the config file ${file.name} ${content.problem.message}.`);
  }
  const { documents, diagnostics } = readDocuments({ name: file.name, content: content.value });
  const [first, second] = documents;
  if (second !== undefined) {
    const problem = { message: 'a config file holds one document', fix: 'Remove the ---.' };
    diagnostics.push(problemAt(second, [], { code: 'extra_document', ...problem }));
  }
  if (diagnostics.length > 0) throw invalid(file, diagnostics.map(withoutSourceWords));
  return first;
}

/** The parser's messages quote the text that it stumbled on, such as a password that starts with *. */
function withoutSourceWords(diagnostic: Diagnostic): Diagnostic {
  if (!/syntax|alias|anchor/.test(diagnostic.code)) return diagnostic;
  return { ...diagnostic, message: 'not valid YAML' };
}

export function invalid(file: ConfigFile, diagnostics: readonly Diagnostic[]): UsageError {
  return new UsageError(
    `the config file ${file.name} cannot be used.`,
    capped(diagnostics.map(withoutExcerpt)),
  );
}

/** Any line of a config file may hold a secret, so none is shown. */
function withoutExcerpt({ excerpt, ...diagnostic }: Diagnostic): Diagnostic {
  if (!['unknown_key', 'empty_value'].includes(diagnostic.code)) return diagnostic;
  const rest = excerpt?.text.slice((diagnostic.location?.column ?? 1) - 1 + excerpt.length);
  if (rest?.trimStart().startsWith(':')) return diagnostic;
  // In { password: a,b } the second half of the password reads as a key.
  const fix = 'Put a space after each colon, and quotes around a value that holds a comma.';
  return { ...diagnostic, message: 'a key has no value', fix };
}

export function within(place: Place, ...keys: KeyPath): Place {
  return { ...place, path: [...place.path, ...keys] };
}

/** The same place and source text, holding another value. */
export function withValue(place: Place, content: unknown): Place {
  const value = place.path.reduceRight((inner, key) => ({ [key]: inner }), content);
  return { ...place, document: { ...place.document, value } };
}

export function folderOf({ file }: Place): string {
  return dirname(file.path);
}

export function refuse({ file, document, path }: Place, problem: ParseProblem): never {
  const key = String(path.findLast((step) => typeof step === 'string'));
  const message = `${key}: ${problem.message}`;
  const diagnostic = problemAt(document, path, { ...problem, code: 'invalid_value', message });
  throw invalid(file, [diagnostic]);
}

export function accept<T>(place: Place, parsed: Parsed<T>): T {
  return 'value' in parsed ? parsed.value : refuse(place, parsed.problem);
}

/** Fills in the variables under a place, then checks its shape. */
export function checkExpanded<T>(schema: z.ZodType<T>, place: Place): Checked<T> {
  const { file, document } = place;
  const unset: Diagnostic[] = [];
  const expand = (value: unknown, path: KeyPath): unknown => {
    if (Array.isArray(value)) return value.map((item, index) => expand(item, [...path, index]));
    if (isMapping(value)) {
      const entries = Object.entries(value).filter(
        ([key]) => !key.startsWith('x-') || hasUserKeys(path),
      );
      return Object.fromEntries(entries.map(([key, item]) => [key, expand(item, [...path, key])]));
    }
    const text = typeof value === 'string' ? expandVariables(value, file.env) : { value };
    if ('value' in text) return text.value;
    unset.push(problemAt(document, path, { code: 'unset_variable', ...text.problem }));
    return value;
  };
  const expanded = expand(valueAt(document, place.path), place.path);
  const checked = checkShape(schema, withValue(place, expanded).document, place.path);
  if (unset.length === 0) return checked;
  const others = 'diagnostics' in checked ? checked.diagnostics : [];
  return { diagnostics: [...unset, ...others.filter(({ code }) => code === 'unknown_key')] };
}

/** Where the user chooses the keys, `x-` starts a name such as x-api-key, not a remark. */
function hasUserKeys(path: KeyPath): boolean {
  return /header|params|labels/.test(String(path.at(-1)));
}

/** One named server of a section. */
export interface Entry<Fields> {
  readonly name: string;
  readonly place: Place;
  /** Undefined while a variable that it needs is not set. */
  readonly fields?: Fields;
  /** The fields, or a `UsageError` that names the variables. */
  readonly complete: () => Fields;
}

/** Adds mistakes to `problems`. A variable that is not set is an error only in a run that uses the entry. */
export function readEntries<Fields>(
  schema: z.ZodType<Fields>,
  section: Place,
  problems: Diagnostic[],
): Entry<Fields>[] {
  const entries = valueAt(section.document, section.path);
  return (isMapping(entries) ? Object.keys(entries) : []).map((name) => {
    const place = within(section, name);
    const checked = checkExpanded(schema, place);
    if ('value' in checked) {
      return { name, place, fields: checked.value, complete: () => checked.value };
    }
    problems.push(...checked.diagnostics.filter(({ code }) => code !== 'unset_variable'));
    const complete = (): never => {
      throw invalid(place.file, checked.diagnostics);
    };
    return { name, place, complete };
  });
}

const REFERENCE = /\$\$\{|\$\{([A-Za-z_]\w*)(?::-([^}]*))?\}/g;

/**
 * Fills in `${NAME}` and `${NAME:-fallback}`; `$${` is a plain `${`. An empty variable counts as
 * unset, because that is how CI systems hand over a secret that they do not have.
 */
export function expandVariables(text: string, env: Env): Parsed<string> {
  let problem: ParseProblem | undefined;
  const value = text.replace(REFERENCE, (_, name?: string, fallback?: string) => {
    if (name === undefined) return '${';
    const found = (Object.hasOwn(env, name) && env[name]) || fallback;
    if (found !== undefined) return found;
    const fix = `Set it, or write \${${name}:-fallback}.`;
    problem ??= { message: `the environment variable ${name} is not set`, fix };
    return '';
  });
  return problem ? { problem } : { value };
}

/** The value that is written under `key`, or kept in the file under `<key>_file`. */
export function secretOf<Key extends string>(
  fields: { readonly [Name in Key | `${Key}_file`]?: string },
  key: Key,
  place: Place,
): string | undefined {
  const [written, path] = [fields[key], fields[`${key}_file`]];
  if (path === undefined) return written;
  const file = within(place, `${key}_file`);
  if (written !== undefined) refuse(file, { message: `${key} is set too`, fix: 'Keep one.' });
  return accept(file, readSecretFile(path, folderOf(place)));
}

export function requiredSecretOf<Key extends string>(
  fields: { readonly [Name in Key | `${Key}_file`]?: string },
  key: Key,
  place: Place,
): string {
  const problem = { message: `${key} is missing`, fix: `Add ${key} or ${key}_file.` };
  return secretOf(fields, key, place) ?? refuse(place, problem);
}
