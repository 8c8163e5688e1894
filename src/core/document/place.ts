import * as z from 'zod';
import type { Diagnostic } from '../model/diagnostic';
import { closest } from '../model/text';
import {
  isMapping,
  type KeyPath,
  type Problem,
  problemAt,
  valueAt,
  type YamlDocument,
} from './document';
import { checkShape } from './shape';

/** A part of a document, and the list that takes the problems found in it. */
export interface Place {
  readonly document: YamlDocument;
  readonly path: KeyPath;
  readonly diagnostics: Diagnostic[];
}

export function at(place: Place, ...steps: KeyPath): Place {
  return { ...place, path: [...place.path, ...steps] };
}

export function valueOf({ document, path }: Place): unknown {
  return valueAt(document, path);
}

export function has(place: Place, ...steps: KeyPath): boolean {
  return valueOf(at(place, ...steps)) !== undefined;
}

/** For telling documents apart before they are checked. Empty unless there is text. */
export function textAt(place: Place, ...steps: KeyPath): string {
  const value = valueOf(at(place, ...steps));
  return typeof value === 'string' ? value.trim() : '';
}

/** The items of a list. One value stands for a list of one. */
export function itemsOf(place: Place): Place[] {
  const value = valueOf(place);
  if (value === undefined) return [];
  return Array.isArray(value) ? value.map((_, index) => at(place, index)) : [place];
}

export function report(place: Place, problem: Problem): undefined {
  place.diagnostics.push(problemAt(place.document, place.path, problem));
}

export function warn(place: Place, problem: Problem): undefined {
  report(place, { ...problem, level: 'warning' });
}

/** The value, or undefined once its problems are reported. */
export function read<T>(place: Place, schema: z.ZodType<T>): T | undefined {
  warnOfMisspelledKeys(place, schema);
  const checked = checkShape(schema, place.document, place.path);
  if ('value' in checked) return checked.value;
  place.diagnostics.push(...checked.diagnostics);
  return undefined;
}

/** Which one of these keys a mapping has. None or several is reported. */
export function oneKeyOf<Key extends string>(place: Place, keys: readonly Key[]): Key | undefined {
  if (!isMapping(valueOf(place))) return void read(place, z.object({}));
  const [key, other] = keys.filter((candidate) => has(place, candidate));
  if (key === undefined) {
    const message = `one of these keys is needed here: ${keys.join(', ')}`;
    return report(place, { code: 'missing_key', message, fix: 'Add one.', onKey: true });
  }
  if (other === undefined) return key;
  const message = `"${key}" and "${other}" exclude each other`;
  return report(at(place, other), { code: 'conflict', message, fix: 'Keep one.', onKey: true });
}

/** Another tool may gain keys, so an unknown one is no error. A likely misspelling gets a warning. */
function warnOfMisspelledKeys(place: Place, schema: z.core.$ZodType): void {
  const value = valueOf(place);
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodPrefault) {
    return warnOfMisspelledKeys(place, schema.unwrap());
  }
  if (!(schema instanceof z.ZodObject) || !isMapping(value)) return;
  const fields = new Map<string, z.core.$ZodType>(Object.entries(schema.shape));
  const unused = [...fields.keys()].filter((key) => !Object.hasOwn(value, key));
  for (const key of Object.keys(value)) {
    const field = fields.get(key);
    const meant = field || key.startsWith('x-') ? undefined : closest(key, unused);
    if (field) warnOfMisspelledKeys(at(place, key), field);
    if (meant === undefined) continue;
    const [message, fix] = [`the key "${key}" has no effect`, `Did you mean "${meant}"?`];
    warn(at(place, key), { code: 'unknown_key', message, fix, onKey: true });
  }
}
