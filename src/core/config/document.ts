import type * as z from 'zod';
import { anyMapping, isMapping } from '../document/fields';
import { capped } from '../document/limits';
import { Place, type YamlDocument } from '../document/place';
import { readDocuments } from '../document/yaml';
import { type Diagnostic, type Parsed, type ParseProblem, UsageError } from '../model/diagnostic';
import type { Env } from '../model/environment';
import { readSmallFile } from './values';

export interface ConfigFile {
  readonly path: string;
  /** As it is shown to the user. */
  readonly name: string;
  /** The user pointed at it, as opposed to it lying in a folder. */
  readonly named: boolean;
  readonly env: Env;
}

/** A part of a config file. */
export type ConfigPlace = Place<YamlDocument & ConfigFile>;

/** The file's one document, or undefined when it holds only comments. */
export function readDocument(file: ConfigFile): ConfigPlace | undefined {
  const content = readSmallFile(file.path);
  if ('problem' in content) {
    throw new UsageError(`the config file ${file.name} ${content.problem.message}.`);
  }
  const { documents, diagnostics } = readDocuments({ name: file.name, content: content.value });
  const [first, second] = documents;
  const message = 'a config file holds one document';
  second?.report({ code: 'extra_document', message, fix: 'Remove the ---.' });
  if (diagnostics.length > 0) throw invalid(file, diagnostics);
  return first && new Place({ ...file, ...first.document }, [], first.value);
}

export function invalid(file: ConfigFile, diagnostics: readonly Diagnostic[]): UsageError {
  const shown = capped(diagnostics.map(withoutSource));
  return new UsageError(`the config file ${file.name} cannot be used.`, shown);
}

/** Any line of a config file may hold a secret, so none is shown. */
function withoutSource({ excerpt, ...diagnostic }: Diagnostic): Diagnostic {
  // The parser's messages quote the text that it stumbled on, such as a password that starts with *.
  if (/syntax|alias/.test(diagnostic.code)) return { ...diagnostic, message: 'not valid YAML' };
  if (!['unknown_key', 'empty_value'].includes(diagnostic.code)) return diagnostic;
  const rest = excerpt?.text.slice((diagnostic.location?.column ?? 1) - 1 + excerpt.length);
  if (rest?.trimStart().startsWith(':')) return diagnostic;
  // In { password: a,b } the second half of the password reads as a key.
  const fix = 'Put a space after each colon, and quotes around a value that holds a comma.';
  return { ...diagnostic, message: 'a key has no value', fix };
}

export function refuse(place: ConfigPlace, problem: ParseProblem): never {
  const key = String(place.path.findLast((step) => typeof step === 'string'));
  const own = place.apart();
  own.report({ ...problem, code: 'invalid_value', message: `${key}: ${problem.message}` });
  throw invalid(own.document, own.diagnostics);
}

export function accept<T>(place: ConfigPlace, parsed: Parsed<T>): T {
  return 'value' in parsed ? parsed.value : refuse(place, parsed.problem);
}

const UNSET = 'unset_variable';

/** Fills in the variables under a place, and reads it. While one is not set, no value is checked. */
export function readExpanded<T>(place: ConfigPlace, schema: z.ZodType<T>): T | undefined {
  const own = place.apart();
  const value = own.holding(expanded(own)).read(schema);
  const hasUnset = own.diagnostics.some(({ code }) => code === UNSET);
  const isKept = ({ code }: Diagnostic): boolean => code === UNSET || code === 'unknown_key';
  place.diagnostics.push(...(hasUnset ? own.diagnostics.filter(isKept) : own.diagnostics));
  return hasUnset ? undefined : value;
}

/** For the run that uses an entry: its fields, or a `UsageError` that names the missing variables. */
export function fieldsOf<T>(entry: ConfigPlace, schema: z.ZodType<T>): T {
  const own = entry.apart();
  const fields = readExpanded(own, schema);
  if (fields === undefined) throw invalid(own.document, own.diagnostics);
  return fields;
}

/** The servers of a section by name. A variable that is not set is no problem until `fieldsOf`. */
export function readEntries<T>(
  section: ConfigPlace,
  schema: z.ZodType,
  make: (entry: ConfigPlace) => T,
): Map<string, T> {
  const own = section.apart();
  const names = Object.keys(own.read(anyMapping.nullish()) ?? {});
  for (const name of names) readExpanded(own.at(name), schema);
  section.diagnostics.push(...own.diagnostics.filter(({ code }) => code !== UNSET));
  return new Map(names.map((name) => [name, make(own.at(name))]));
}

function expanded(place: ConfigPlace): unknown {
  const { value, path } = place;
  if (Array.isArray(value)) return place.items().map(expanded);
  if (isMapping(value)) {
    // Where the user chooses the keys, `x-` starts a name such as x-api-key, not a remark.
    const hasUserKeys = /header|params|labels/.test(String(path.at(-1)));
    const keys = Object.keys(value).filter((key) => hasUserKeys || !key.startsWith('x-'));
    return Object.fromEntries(keys.map((key) => [key, expanded(place.at(key))]));
  }
  const text = typeof value === 'string' ? expandVariables(value, place.document.env) : { value };
  if ('value' in text) return text.value;
  place.report({ code: UNSET, ...text.problem });
  return value;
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
