import { LIMITS } from '../../../document/limits';
import { at, has, type Place, report, textAt, valueOf } from '../../../document/place';
import { groupBy } from '../../../model/collections';
import { closest } from '../../../model/text';

type Kind = 'SLI' | 'DataSource' | 'AlertPolicy' | 'AlertCondition';

/** A run's objects by kind, in lower case, and then by name. */
export type Catalog = ReadonlyMap<string, ReadonlyMap<string, readonly Place[]>>;

export function catalogOf(objects: readonly Place[]): Catalog {
  const kinds = groupBy(objects, (object) => textAt(object, 'kind').toLowerCase());
  return new Map(
    Array.from(kinds, ([kind, ofKind]) => [
      kind,
      groupBy(ofKind, (object) => textAt(object, 'metadata', 'name')),
    ]),
  );
}

/** The `spec` of the object that the text at `reference` names, in whichever file it is. */
export function resolve(catalog: Catalog, kind: Kind, reference: Place): Place | undefined {
  const name = textAt(reference);
  const named = catalog.get(kind.toLowerCase());
  const [spec, ...others] = (named?.get(name) ?? []).map((object) => at(object, 'spec'));
  if (spec === undefined) {
    const isShown = reference.diagnostics.length <= LIMITS.problems;
    const meant = isShown && closest(name, [...(named?.keys() ?? [])]);
    const fix = meant ? `Did you mean "${meant}"?` : 'Pass the file that does, or its folder.';
    const message = `no file defines the ${kind} "${name}"`;
    return report(reference, { code: 'unknown_reference', message, fix });
  }
  const written = (place: Place): string => JSON.stringify(valueOf(place));
  const different = others.find((other) => written(other) !== written(spec));
  if (different === undefined) return spec;
  const files = `${spec.document.file} and ${different.document.file}`;
  const message = `the ${kind} "${name}" is defined in two ways, in ${files}`;
  return report(reference, { code: 'conflict', message, fix: 'Rename one of them.' });
}

/** The `spec` of a list item that is either a whole object or a reference under `key`. */
export function inlineOrResolved(
  catalog: Catalog,
  kind: Kind,
  item: Place,
  key: string,
): Place | undefined {
  if (has(item, key)) return resolve(catalog, kind, at(item, key));
  return textAt(item) === '' ? at(item, 'spec') : resolve(catalog, kind, item);
}
