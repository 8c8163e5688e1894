import { closest } from '../../model/text';
import { isMapping } from '../document';
import type { Report } from './binding';
import { type NativeSpec, SPEC_KEYS, specSchema } from './schema';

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
