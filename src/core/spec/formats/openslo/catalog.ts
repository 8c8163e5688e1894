import { LIMITS } from '../../../document/limits';
import type { Place } from '../../../document/place';
import { groupBy } from '../../../model/collections';
import { didYouMean } from '../../../model/text';

type Kind = 'SLI' | 'DataSource' | 'AlertPolicy' | 'AlertCondition';

/** A run's objects by kind, in lower case, and then by name. */
export type Catalog = ReadonlyMap<string, ReadonlyMap<string, readonly Place[]>>;

export function catalogOf(objects: readonly Place[]): Catalog {
  const kinds = groupBy(objects, (object) => object.text('kind').toLowerCase());
  return new Map(
    Array.from(kinds, ([kind, ofKind]) => [
      kind,
      groupBy(ofKind, (object) => object.text('metadata', 'name')),
    ]),
  );
}

/** The `spec` of the object that the text at `reference` names, in whichever file it is. */
export function resolve(catalog: Catalog, kind: Kind, reference: Place): Place | undefined {
  const name = reference.text();
  const named = catalog.get(kind.toLowerCase());
  const [spec, ...others] = (named?.get(name) ?? []).map((object) => object.at('spec'));
  if (spec === undefined) {
    const isShown = reference.diagnostics.length <= LIMITS.problems;
    const names = isShown ? [...(named?.keys() ?? [])] : [];
    const fix = didYouMean(name, names) ?? 'Pass the file that does, or its folder.';
    const message = `no file defines the ${kind} "${name}"`;
    return reference.report({ code: 'unknown_reference', message, fix });
  }
  const written = (place: Place): string => JSON.stringify(place.value);
  const different = others.find((other) => written(other) !== written(spec));
  if (different === undefined) return spec;
  const files = `${spec.document.file} and ${different.document.file}`;
  const message = `the ${kind} "${name}" is defined in two ways, in ${files}`;
  return reference.report({ code: 'conflict', message, fix: 'Rename one of them.' });
}

/** The `spec` of a list item that is either a whole object or a reference under `key`. */
export function inlineOrResolved(
  catalog: Catalog,
  kind: Kind,
  item: Place,
  key: string,
): Place | undefined {
  if (item.has(key)) return resolve(catalog, kind, item.at(key));
  return item.text() === '' ? item.at('spec') : resolve(catalog, kind, item);
}
