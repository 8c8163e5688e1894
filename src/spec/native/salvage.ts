import { closest } from '../../model/text';
import { isMapping } from '../document';
import type { Report } from './binding';
import { type NativeSpec, SPEC_KEYS, specSchema } from './schema';

/** Stands for an unknown key that is like no known one. It may only be indented wrongly. */
const STRAY = '?';

/**
 * The keys of an invalid spec that are right in themselves, so that the same run also finds the
 * problems between them. A misspelled key counts as the one that was meant, and as broken.
 */
export function salvage(written: unknown): { spec: NativeSpec; broken: string[] } {
  const spec: NativeSpec = {};
  const broken: string[] = [];
  for (const [key, value] of Object.entries(isMapping(written) ? written : {})) {
    const result = specSchema.safeParse({ [key]: value }, { jitless: true });
    if (result.success) Object.assign(spec, result.data);
    else broken.push(closest(key, Object.keys(SPEC_KEYS)) ?? STRAY);
  }
  return { spec, broken };
}

const DEFINING = ['source', 'success_definition', 'scope', 'group_by', 'covered_experience_id'];
const TARGETS = ['target', 'targets'];

/** The keys whose absence could cause a problem at each key. The others depend on `DEFINING`. */
const CAUSES = new Map<unknown, readonly string[]>([
  ['name', ['name', 'id', 'covered_experience_id']],
  ['target', [...TARGETS, 'covered_experience_id', STRAY]],
  ['targets', [...TARGETS, 'covered_experience_id']],
  ['success_definition', [...DEFINING, ...TARGETS, STRAY]],
  ['maintenance', []],
]);

/** Drops the problems that might only follow from leaving out the broken keys. */
export function withoutEchoes(report: Report, broken: readonly string[]): Report {
  return (path, problem) => {
    const causes = CAUSES.get(path[0]) ?? DEFINING;
    if (!causes.some((key) => broken.includes(key))) report(path, problem);
  };
}
