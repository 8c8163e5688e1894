import * as z from 'zod';
import { isMapping, mapping } from '../../document/fields';
import { exceededLimit, LIMITS } from '../../document/limits';
import type { Place } from '../../document/place';
import { isError, type Location } from '../../model/diagnostic';
import { closest } from '../../model/text';
import type { Report, UnlinkedSlo } from '../binding';
import type { SpecDefaults } from '../defaults';
import { proseOf } from '../prose';
import { idIn, inNamespace, namespaceOf, objectivesIn } from '../resources';
import { compile, idOf } from './compile';
import { type NativeSpec, SPEC_KEYS, specSchema } from './schema';

/** One spec of a file. A spec with errors has no drafts, but its id is still taken. */
export interface ParsedSpec {
  readonly id: string;
  readonly namespace?: string;
  readonly location: Location;
  readonly drafts: readonly UnlinkedSlo[];
  readonly place: Place;
}

const envelope = mapping({ sli: z.unknown(), $schema: z.unknown().optional() });

/** A covered experience may stand without `sli:`, as GitLab keeps them. */
const holdsSpec = (value: unknown): value is Record<string, unknown> =>
  isMapping(value) && ('sli' in value || 'covered_experience_id' in value);

export function isNative(document: Place): boolean {
  return [withFileId(document).value].flat().some(holdsSpec);
}

/** In GitLab's repository a covered experience has no id key: its file's name is the id. */
function withFileId(top: Place): Place {
  const { value } = top;
  const isExperience = isMapping(value) && 'urgency' in value && 'feature_category' in value;
  const [, name] = /([\w-]+)\.ya?ml$/i.exec(top.document.file) ?? [];
  if (!isExperience || 'sli' in value || name === undefined) return top;
  return top.holding({ covered_experience_id: name, ...value });
}

/** Reads the native specs and the Objectives of one file. It stops once it is over a limit. */
export function readNative(documents: readonly Place[], defaults: SpecDefaults): ParsedSpec[] {
  const specs: ParsedSpec[] = [];
  let [slos, errors] = [0, 0];
  for (const document of documents) {
    for (const { place, namespace } of specsIn(document)) {
      const before = place.diagnostics.length;
      const spec = readSpec(place, defaults, namespace);
      specs.push(spec);
      slos += spec.drafts.length;
      errors += place.diagnostics.slice(before).filter(isError).length;
      const excess = exceededLimit({ slos });
      if (excess) place.report(excess);
      if (excess || errors > LIMITS.problems) return specs;
    }
  }
  return specs;
}

function specsIn(document: Place): Pick<ParsedSpec, 'place' | 'namespace'>[] {
  if (isNative(document)) return specsUnder(withFileId(document)).map((place) => ({ place }));
  return objectivesIn(document).flatMap((object) =>
    specsUnder(object.at('spec')).map((place) => ({ place, namespace: namespaceOf(object) })),
  );
}

/** Unknown keys beside `sli:` are reported. */
function specsUnder(file: Place): Place[] {
  // What is missing or an empty list is read as one item, and so is reported.
  const itemsOf = (place: Place): Place[] => (place.items().length > 0 ? place.items() : [place]);
  return itemsOf(file).flatMap((top) => {
    if (holdsSpec(top.value) && !top.has('sli')) return [top];
    top.read(envelope);
    return top.has('sli') ? itemsOf(top.at('sli')) : [];
  });
}

function readSpec(place: Place, defaults: SpecDefaults, namespace?: string): ParsedSpec {
  const { diagnostics, value: written } = place;
  const before = diagnostics.length;
  const whole = place.read(specSchema);
  if (diagnostics.length - before > LIMITS.problems) {
    return { id: '', place, location: place.location, drafts: [] };
  }
  const { spec, broken } = whole ? { spec: whole, broken: [] } : validKeysOf(written);

  const nameKey = (['name', 'id', 'covered_experience_id'] as const).find((key) => spec[key]);
  const { location } = nameKey ? place.at(nameKey) : place;
  const origin = { location, documentation: proseOf(written) };
  const report = withoutFollowOnErrors(place, broken);
  const drafts = isMapping(written) ? compile(spec, origin, defaults, report) : [];
  const isValid = !diagnostics.slice(before).some(isError);
  return {
    id: broken.includes('id') ? '' : idIn(namespace, idOf(spec)),
    namespace,
    place,
    location,
    drafts: isValid ? drafts.map((draft) => inNamespace(draft, namespace)) : [],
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
function validKeysOf(written: unknown): { spec: NativeSpec; broken: string[] } {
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
function withoutFollowOnErrors(spec: Place, broken: readonly string[]): Report {
  return (path, problem) => {
    const causes = CAUSES.get(String(path.slice(0, 2))) ?? CAUSES.get(path[0]) ?? DEFINING;
    const followsOn = problem.code !== 'conflict' && causes.some((key) => broken.includes(key));
    if (!followsOn) spec.at(...path).report(problem);
  };
}
