import * as z from 'zod';
import type { Diagnostic, Location } from '../../model/diagnostic';
import type { SpecDefaults } from '../defaults';
import { asWritten, isMapping, type KeyPath, locationOf, problemAt, valueAt } from '../document';
import type { YamlDocument } from '../document';
import { mapping } from '../fields';
import { checkShape } from '../shape';
import type { Report } from './binding';
import { compile, type Draft, idOf } from './compile';
import { type NativeSpec, SPEC_KEYS, specSchema } from './schema';

/** One spec of a file. A spec with errors has no drafts, but it still lays claim to its id. */
export interface Reading {
  readonly id: string;
  readonly location: Location;
  readonly drafts: readonly Draft[];
  readonly report: Report;
}

const envelope = mapping({ sli: z.unknown(), $schema: z.unknown().optional() });

/** A covered experience may stand without `sli:`, as GitLab keeps them. */
const holdsSpec = (value: unknown): value is Record<string, unknown> =>
  isMapping(value) && ('sli' in value || 'covered_experience_id' in value);

export function isNative({ value }: YamlDocument): boolean {
  return [value].flat().some(holdsSpec);
}

/** Problems go to `diagnostics`, also those reported later through a reading. */
export function readNative(
  typed: YamlDocument,
  defaults: SpecDefaults,
  diagnostics: Diagnostic[],
): Reading[] {
  const document = asWritten(typed);
  return itemsAt(document, []).flatMap((top) => {
    const value = valueAt(document, top);
    if (holdsSpec(value) && !('sli' in value))
      return [readSpec(document, top, defaults, diagnostics)];
    const checked = checkShape(envelope, document, top);
    if ('diagnostics' in checked) for (const one of checked.diagnostics) diagnostics.push(one);
    if (!holdsSpec(value)) return [];
    return itemsAt(document, [...top, 'sli']).map((root) =>
      readSpec(document, root, defaults, diagnostics),
    );
  });
}

/** The path itself, or the path of each item where there is a list. */
function itemsAt(document: YamlDocument, path: KeyPath): KeyPath[] {
  const value = valueAt(document, path);
  return Array.isArray(value) && value.length > 0 ? value.map((_, i) => [...path, i]) : [path];
}

function readSpec(
  document: YamlDocument,
  root: KeyPath,
  defaults: SpecDefaults,
  diagnostics: Diagnostic[],
): Reading {
  const written = valueAt(document, root);
  const checked = checkShape(specSchema, document, root);
  const { spec, broken } =
    'value' in checked ? { spec: checked.value, broken: [] } : soundKeys(written);
  const found = 'diagnostics' in checked ? checked.diagnostics : [];
  const reportTo =
    (list: Diagnostic[]): Report =>
    (path, problem) =>
      void list.push(problemAt(document, [...root, ...path], problem));
  const report: Report = (path, problem) => {
    if ('value' in checked || !mayEcho(path, problem.code, broken)) reportTo(found)(path, problem);
  };

  const nameKey = (['name', 'id', 'covered_experience_id'] as const).find((key) => spec[key]);
  const location = locationOf(document, nameKey ? [...root, nameKey] : root);
  const drafts = isMapping(written) ? compile(spec, { written, location, defaults, report }) : [];
  for (const one of found) diagnostics.push(one);
  const isValid = found.every(({ level }) => level !== 'error');
  const id = broken.includes('id') ? '' : idOf(spec);
  return { id, location, drafts: isValid ? drafts : [], report: reportTo(diagnostics) };
}

/** The keys that are right in themselves, so that a run also finds the problems between them. */
function soundKeys(written: unknown): { spec: NativeSpec; broken: string[] } {
  const results = Object.entries(isMapping(written) ? written : {})
    .filter(([key]) => !key.startsWith('x-'))
    .map(([key, value]) => ({
      key,
      result: specSchema.safeParse({ [key]: value }, { jitless: true }),
    }));
  return {
    spec: Object.assign({}, ...results.map(({ result }) => result.data)),
    broken: results.filter(({ result }) => !result.success).map(({ key }) => key),
  };
}

const DEFINING = ['source', 'success_definition', 'scope', 'group_by', 'covered_experience_id'];

/** Whether a problem might only follow from leaving out the broken keys. */
function mayEcho([key]: KeyPath, code: string, broken: readonly string[]): boolean {
  const isUnknown = (one: string): boolean => !Object.hasOwn(SPEC_KEYS, one);
  const isDefining = (one: string): boolean => DEFINING.includes(one) || isUnknown(one);
  if (key === 'name')
    return (
      code === 'missing_key' && broken.some((one) => one === key || one === 'id' || isUnknown(one))
    );
  if (code === 'missing_key')
    return broken.some((one) => isDefining(one) || one.startsWith('target'));
  return key !== 'maintenance' && broken.some(isDefining);
}
