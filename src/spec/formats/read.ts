import { groupBy, uniqueBy } from '../../model/collections';
import type { Diagnostic } from '../../model/diagnostic';
import type { Slo } from '../../model/slo';
import { defaultPeriod, type SpecDefaults } from '../defaults';
import { isMapping, type YamlDocument } from '../document';
import { formatOf } from './detect';
import { completed } from './imported';
import { at, itemsOf, type Place, textAt } from './place';

export function readObjects(
  documents: readonly YamlDocument[],
  defaults: SpecDefaults,
): { slos: Slo[]; diagnostics: Diagnostic[] } {
  const diagnostics: Diagnostic[] = [];
  const objects = documents.flatMap((original) => {
    const document = { ...original, value: withoutNulls(original.value) };
    return objectsIn({ document, path: [], diagnostics });
  });
  const slos = [...groupBy(objects, formatOf)].flatMap(([format, ofFormat]) => {
    if (format === undefined) return [];
    const drafts = format.read(ofFormat, defaultPeriod(defaults));
    return drafts.map((draft) => completed(draft, format.name, defaults));
  });
  // An object that several SLOs refer to is read once for each.
  return { slos, diagnostics: uniqueBy(diagnostics, (problem) => JSON.stringify(problem)) };
}

/** To these tools, a key without a value is no key. */
function withoutNulls(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutNulls);
  if (!isMapping(value)) return value;
  const entries = Object.entries(value).filter(([, inner]) => inner !== null);
  return Object.fromEntries(entries.map(([key, inner]) => [key, withoutNulls(inner)]));
}

/** A document is one object, a list of them, or the `List` that `kubectl get` prints. */
function objectsIn(place: Place): Place[] {
  return itemsOf(textAt(place, 'kind').endsWith('List') ? at(place, 'items') : place);
}
