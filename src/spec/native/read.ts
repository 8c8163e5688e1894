import * as z from 'zod';
import {
  isMapping,
  type KeyPath,
  locationOf,
  problemAt,
  type Report,
  valueAt,
  type YamlDocument,
} from '../../document/document';
import { mapping } from '../../document/fields';
import { checkShape } from '../../document/shape';
import { type Diagnostic, isError, type Location } from '../../model/diagnostic';
import { closest } from '../../model/text';
import type { SpecDefaults } from '../defaults';
import { compile, type Draft } from './compile';
import { idOf } from './objectives';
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

export function isNative(document: YamlDocument): boolean {
  return [withFileId(document).value].flat().some(holdsSpec);
}

/** GitLab also names a covered experience by its file alone. */
function withFileId(document: YamlDocument): YamlDocument {
  const { value, file } = document;
  const isExperience = isMapping(value) && 'urgency' in value && 'feature_category' in value;
  const [, name] = /([\w-]+)\.ya?ml$/i.exec(file) ?? [];
  if (!isExperience || 'sli' in value || name === undefined) return document;
  return { ...document, value: { covered_experience_id: name, ...value } };
}

/** Problems go to `diagnostics`, also those reported later through a reading. */
export function readNative(
  found: YamlDocument,
  defaults: SpecDefaults,
  diagnostics: Diagnostic[],
): Reading[] {
  const document = withFileId(found);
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
  const report: Report = (path, problem) =>
    void diagnostics.push(problemAt(document, [...root, ...path], problem));
  const before = diagnostics.length;
  const written = valueAt(document, root);
  const checked = checkShape(specSchema, document, root);
  if ('diagnostics' in checked) for (const one of checked.diagnostics) diagnostics.push(one);
  const { spec, broken } =
    'value' in checked ? { spec: checked.value, broken: [] } : salvage(written);

  const nameKey = (['name', 'id', 'covered_experience_id'] as const).find((key) => spec[key]);
  const location = locationOf(document, nameKey ? [...root, nameKey] : root);
  const origin = { written, location, defaults, report: withoutEchoes(report, broken) };
  const drafts = isMapping(written) ? compile(spec, origin) : [];
  const isValid = !diagnostics.slice(before).some(isError);
  return {
    id: broken.includes('id') ? '' : idOf(spec),
    location,
    drafts: isValid ? drafts : [],
    report,
  };
}

/** Stands for an unknown key that is like no known one. It may only be indented wrongly. */
const STRAY = '?';

/** Each key under these is valid or not by itself. */
const BLOCKS = ['source', 'success_definition', 'scope'];
const DEFINING = [...BLOCKS, 'group_by', 'covered_experience_id'];
const TARGETS = ['target', 'targets'];

/**
 * The keys of an invalid spec that are right in themselves, so that the same run also finds the
 * problems between them. A misspelled key counts as the one that was meant, and as broken.
 */
export function salvage(written: unknown): { spec: NativeSpec; broken: string[] } {
  const spec: NativeSpec = {};
  const broken: string[] = [];
  for (const [key, value] of Object.entries(isMapping(written) ? written : {})) {
    const whole = parseKey(key, value);
    if (whole === undefined) broken.push(closest(key, Object.keys(SPEC_KEYS)) ?? STRAY);
    Object.assign(spec, whole ?? validPart(key, value));
  }
  return { spec, broken };
}

function parseKey(key: string, value: unknown): NativeSpec | undefined {
  return specSchema.safeParse({ [key]: value }, { jitless: true }).data;
}

function validPart(key: string, value: unknown): NativeSpec | undefined {
  if (!BLOCKS.includes(key) || !isMapping(value)) return undefined;
  const valid = Object.entries(value).filter((entry) => parseKey(key, Object.fromEntries([entry])));
  return parseKey(key, Object.fromEntries(valid));
}

/** The keys whose absence could cause a problem at each path. The others depend on `DEFINING`. */
const CAUSES = new Map<unknown, readonly string[]>([
  ['name', ['name', 'id', 'covered_experience_id']],
  ['target', [...TARGETS, 'covered_experience_id', STRAY]],
  ['targets', [...TARGETS, 'covered_experience_id']],
  ['success_definition', [...DEFINING, ...TARGETS, STRAY]],
  ['source,labels', ['scope']],
  ['maintenance', []],
]);

/** Drops the problems that might only follow from leaving out broken keys. A conflict never does. */
export function withoutEchoes(report: Report, broken: readonly string[]): Report {
  return (path, problem) => {
    const causes = CAUSES.get(String(path.slice(0, 2))) ?? CAUSES.get(path[0]) ?? DEFINING;
    const isEcho = problem.code !== 'conflict' && causes.some((key) => broken.includes(key));
    if (!isEcho) report(path, problem);
  };
}
