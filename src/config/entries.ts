import type * as z from 'zod';
import { isMapping, valueAt } from '../document/document';
import type { Diagnostic } from '../model/diagnostic';
import { checkExpanded, invalid, type Place, within } from './document';

/** One named server of a section. */
export interface Entry<Fields> {
  readonly name: string;
  readonly place: Place;
  /** Undefined while a variable that it needs is not set. */
  readonly fields?: Fields;
  /** The fields, or a `UsageError` that names the variables. */
  readonly complete: () => Fields;
}

/** Adds mistakes to `problems`. A variable that is not set troubles only a run that uses the entry. */
export function readEntries<Fields>(
  schema: z.ZodType<Fields>,
  section: Place,
  problems: Diagnostic[],
): Entry<Fields>[] {
  const entries = valueAt(section.document, section.path);
  return (isMapping(entries) ? Object.keys(entries) : []).map((name) => {
    const place = within(section, name);
    const checked = checkExpanded(schema, place);
    if ('value' in checked) {
      return { name, place, fields: checked.value, complete: () => checked.value };
    }
    problems.push(...checked.diagnostics.filter(({ code }) => code !== 'unset_variable'));
    const complete = (): never => {
      throw invalid(place.file, checked.diagnostics);
    };
    return { name, place, complete };
  });
}
