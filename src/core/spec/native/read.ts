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
import { exceededLimit, LIMITS } from '../../document/limits';
import { checkShape } from '../../document/shape';
import { type Diagnostic, isError, type Location } from '../../model/diagnostic';
import { closest } from '../../model/text';
import type { SpecDefaults } from '../defaults';
import {
  checkObjective,
  idIn,
  inNamespace,
  inStoredOrder,
  isObjective,
  namespaceOf,
  objectsIn,
} from '../resources';
import { compile, type UnlinkedSlo } from './compile';
import { idOf } from './objectives';
import { type NativeSpec, SPEC_KEYS, specSchema } from './schema';

/** One spec of a file. A spec with errors has no drafts, but its id is still taken. */
export interface ParsedSpec {
  readonly id: string;
  readonly namespace?: string;
  readonly location: Location;
  readonly drafts: readonly UnlinkedSlo[];
  readonly errors: number;
  readonly report: Report;
}

const envelope = mapping({ sli: z.unknown(), $schema: z.unknown().optional() });

/** A covered experience may stand without `sli:`, as GitLab keeps them. */
const holdsSpec = (value: unknown): value is Record<string, unknown> =>
  isMapping(value) && ('sli' in value || 'covered_experience_id' in value);

export function isNative(document: YamlDocument): boolean {
  return [withFileId(document).value].flat().some(holdsSpec);
}

/** In GitLab's repository a covered experience has no id key: its file's name is the id. */
function withFileId(document: YamlDocument): YamlDocument {
  const { value, file } = document;
  const isExperience = isMapping(value) && 'urgency' in value && 'feature_category' in value;
  const [, name] = /([\w-]+)\.ya?ml$/i.exec(file) ?? [];
  if (!isExperience || 'sli' in value || name === undefined) return document;
  return { ...document, value: { covered_experience_id: name, ...value } };
}

/**
 * Reads the native specs and the Objectives of one file. Problems go to the file's `diagnostics`,
 * also those that are reported later, when composites are linked. It stops once it is over a limit.
 */
export function readNative(
  documents: readonly YamlDocument[],
  defaults: SpecDefaults,
  diagnostics: Diagnostic[],
): ParsedSpec[] {
  const specs: ParsedSpec[] = [];
  let [slos, errors] = [0, 0];
  for (const one of documents) {
    const document = isNative(one) ? withFileId(one) : { ...one, value: inStoredOrder(one.value) };
    for (const root of rootsIn(document, diagnostics)) {
      const spec = readSpec(document, root, defaults, diagnostics);
      specs.push(spec);
      slos += spec.drafts.length;
      errors += spec.errors;
      const excess = exceededLimit({ slos });
      if (excess) spec.report([], excess);
      if (excess || errors > LIMITS.problems) return specs;
    }
  }
  return specs;
}

/** Where a spec is in its document. */
interface Root {
  readonly path: KeyPath;
  readonly namespace?: string;
}

function rootsIn(document: YamlDocument, diagnostics: Diagnostic[]): Root[] {
  const below = (top: KeyPath, namespace?: string): Root[] =>
    specPathsIn(document, top, diagnostics).map((path) => ({ path, namespace }));
  if (isNative(document)) return below([]);
  return objectsIn(document, diagnostics)
    .filter(isObjective)
    .flatMap((object) => {
      checkObjective(object);
      return below([...object.path, 'spec'], namespaceOf(object));
    });
}

/** Unknown keys beside `sli:` are reported. */
function specPathsIn(document: YamlDocument, path: KeyPath, diagnostics: Diagnostic[]): KeyPath[] {
  return itemsAt(document, path).flatMap((top) => {
    const value = valueAt(document, top);
    if (holdsSpec(value) && !('sli' in value)) return [top];
    const checked = checkShape(envelope, document, top);
    if ('diagnostics' in checked) diagnostics.push(...checked.diagnostics);
    return holdsSpec(value) ? itemsAt(document, [...top, 'sli']) : [];
  });
}

/** The path itself, or the path of each item where there is a list. */
function itemsAt(document: YamlDocument, path: KeyPath): KeyPath[] {
  const value = valueAt(document, path);
  return Array.isArray(value) && value.length > 0 ? value.map((_, i) => [...path, i]) : [path];
}

function readSpec(
  document: YamlDocument,
  { path: root, namespace }: Root,
  defaults: SpecDefaults,
  diagnostics: Diagnostic[],
): ParsedSpec {
  const report: Report = (path, problem) =>
    void diagnostics.push(problemAt(document, [...root, ...path], problem));
  const before = diagnostics.length;
  const written = valueAt(document, root);
  const checked = checkShape(specSchema, document, root);
  if ('diagnostics' in checked) diagnostics.push(...checked.diagnostics);
  if (diagnostics.length - before > LIMITS.problems) {
    const location = locationOf(document, root);
    return { id: '', location, drafts: [], errors: diagnostics.length - before, report };
  }
  const { spec, broken } =
    'value' in checked ? { spec: checked.value, broken: [] } : validKeysOf(written);

  const nameKey = (['name', 'id', 'covered_experience_id'] as const).find((key) => spec[key]);
  const location = locationOf(document, nameKey ? [...root, nameKey] : root);
  const origin = { written, location, defaults, report: withoutFollowOnErrors(report, broken) };
  const drafts = isMapping(written) ? compile(spec, origin) : [];
  const errors = diagnostics.slice(before).filter(isError).length;
  return {
    id: broken.includes('id') ? '' : idIn(namespace, idOf(spec)),
    namespace,
    location,
    drafts: errors === 0 ? drafts.map((draft) => inNamespace(draft, namespace)) : [],
    errors,
    report,
  };
}

/** Stands in for an unknown key that is like no known one, such as one that is indented wrongly. */
const UNKNOWN_KEY = '?';

/** A broken key in one of these blocks leaves the block's other keys usable. */
const BLOCKS = ['source', 'success_definition', 'scope'];
const DEFINING = [...BLOCKS, 'group_by', 'covered_experience_id'];
const TARGETS = ['target', 'targets'];

/**
 * The keys of an invalid spec that are right in themselves, so that the same run also finds the
 * problems between them. A misspelled key counts as the one that was meant, and as broken.
 */
export function validKeysOf(written: unknown): { spec: NativeSpec; broken: string[] } {
  const spec: NativeSpec = {};
  const broken: string[] = [];
  for (const [key, value] of Object.entries(isMapping(written) ? written : {})) {
    const whole = parseKey(key, value);
    if (whole === undefined) broken.push(closest(key, Object.keys(SPEC_KEYS)) ?? UNKNOWN_KEY);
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

/** By the path of a problem, the keys whose absence could cause it. For other paths, `DEFINING`. */
const CAUSES = new Map<unknown, readonly string[]>([
  ['name', ['name', 'id', 'covered_experience_id']],
  ['target', [...TARGETS, 'covered_experience_id', UNKNOWN_KEY]],
  ['targets', [...TARGETS, 'covered_experience_id']],
  ['success_definition', [...DEFINING, ...TARGETS, UNKNOWN_KEY]],
  ['source,labels', ['scope']],
  ['maintenance', []],
]);

/**
 * An invalid spec is compiled without its broken keys, which may cause problems of its own, such as
 * "no target". Those are dropped. A conflict between keys that are there is always real.
 */
export function withoutFollowOnErrors(report: Report, broken: readonly string[]): Report {
  return (path, problem) => {
    const causes = CAUSES.get(String(path.slice(0, 2))) ?? CAUSES.get(path[0]) ?? DEFINING;
    const followsOn = problem.code !== 'conflict' && causes.some((key) => broken.includes(key));
    if (!followsOn) report(path, problem);
  };
}
