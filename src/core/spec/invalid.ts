/** Ties each error to the spec that it is in, so that the other specs can still be used. */
import { capped, isMapping, locationOf, type YamlDocument } from '../document/document';
import { at, has, itemsOf, type Place, textAt, valueOf } from '../document/place';
import { decode, type SourceFile } from '../document/source';
import { groupBy } from '../model/collections';
import { type Diagnostic, isError, type Location, redacted } from '../model/diagnostic';
import type { Labels } from '../model/labels';
import type { Slo } from '../model/slo';
import { idIn, isObjective, namespaceOf, objectsIn } from './resources';
import { slugOf } from './values';

/** A spec that gives no SLO, with as much of it as can be read. */
export interface InvalidSpec {
  /** The ids of its SLOs would be this one, or begin with it and a hyphen. */
  readonly id?: string;
  /** It may have further labels. */
  readonly labels: Labels;
  /** Empty for a file that cannot be read. */
  readonly text: string;
  /** It is valid YAML, so what `text` lacks is not in the spec. */
  readonly isParsed?: boolean;
  readonly location: Location;
  /** Empty when the mistake is in another spec that it needs, such as a composite's member. */
  readonly errors: readonly Diagnostic[];
}

export interface ReadFile extends SourceFile {
  readonly documents: readonly YamlDocument[];
}

/** The part of a file from `location` to the next part. */
interface Part extends Omit<InvalidSpec, 'errors'> {
  /** False for what only lies beside specs, such as a manifest or a comment. */
  readonly isSpec: boolean;
}

/** Takes out the SLOs of specs with an error, and the composites that stand on them. */
export function separateInvalid(
  files: readonly ReadFile[],
  slos: readonly Slo[],
  diagnostics: readonly Diagnostic[],
): { valid: Slo[]; invalid: InvalidSpec[] } {
  if (!diagnostics.some(isError)) return { valid: [...slos], invalid: [] };
  const parts = new Map(files.map((file) => [file.name, partsOf(file)]));
  const partAt = ({ location }: { location?: Location }): Part | undefined => {
    const ofFile = parts.get(location?.file ?? '') ?? [];
    return ofFile.findLast((part) => location && !isBefore(location, part.location)) ?? ofFile[0];
  };
  const errors = groupBy(diagnostics.filter(isError), partAt);
  const isValid = (slo: Slo): boolean =>
    !errors.has(partAt(slo)) &&
    (slo.indicator.kind !== 'composite' || slo.indicator.members.every((one) => isValid(one.slo)));
  const valid = slos.filter(isValid);
  const used = new Set(valid.map(partAt));
  const invalid = [...parts.values()]
    .flat()
    .filter((part) => errors.has(part) || (part.isSpec && !used.has(part)))
    .map((part) => ({ ...part, errors: capped(errors.get(part) ?? []).map(redacted) }));
  return { valid, invalid };
}

function isBefore(a: Location, b: Location): boolean {
  return (a.line - b.line || a.column - b.column) < 0;
}

/** A document that is not valid YAML is one part, up to the next line of `---`. */
function partsOf({ name: file, namespace, content, documents }: ReadFile): Part[] {
  const decoded = decode(content);
  const text = 'value' in decoded ? decoded.value : '';
  const unparsed = (line: number, text: string): Part => {
    const location = { file, line, column: 1 };
    return { labels: namespace ? { namespace } : {}, text, location, isSpec: false };
  };
  if (documents.length === 0) return [unparsed(1, text)];
  let next = 1;
  return text.split(/^(?=---(?:\s|$))/m).flatMap((section) => {
    const whole = unparsed(next, section);
    next += section.split('\n').length - 1;
    const end = { file, line: section.endsWith('\n') ? next : Infinity, column: 1 };
    const [first, ...others] = documents
      .filter((one) => !isBefore(locationOf(one, []), whole.location))
      .filter((one) => isBefore(locationOf(one, []), end))
      .flatMap((one) => objectsIn(one).flatMap(partsOfObject));
    return first ? [{ ...first, location: whole.location }, ...others] : [whole];
  });
}

function partsOfObject(object: Place): Part[] {
  const namespace = namespaceOf(object);
  const part = (place: Place, id: string, isSpec: boolean, labels?: unknown): Part => ({
    id: idIn(namespace, id) || undefined,
    labels: { ...labelsIn(labels), ...(namespace && { namespace }) },
    text: JSON.stringify(valueOf(place) ?? null),
    isParsed: true,
    location: locationOf(place.document, place.path),
    isSpec,
  });
  const name = textAt(object, 'metadata', 'name');
  const file = isObjective(object) ? at(object, 'spec') : object;
  const specs = itemsOf(at(file, 'sli')).map((spec) => {
    const slug = slugOf(textAt(spec, 'name') || textAt(spec, 'covered_experience_id'));
    return part(spec, textAt(spec, 'id') || slug || name, true, valueOf(at(spec, 'labels')));
  });
  const [first, ...others] = specs;
  if (first) return [{ ...first, location: locationOf(object.document, object.path) }, ...others];
  const kind = textAt(object, 'kind');
  const isSloth = has(object, 'slos') || kind === 'PrometheusServiceLevel';
  const id = isSloth ? textAt(object, 'service') || textAt(object, 'spec', 'service') : name;
  return [part(object, id, /SLO$|Objective$/.test(kind) || has(object, 'feature_category'))];
}

function labelsIn(value: unknown): Labels {
  const entries = Object.entries(isMapping(value) ? value : {});
  return Object.fromEntries(entries.filter(([, text]) => typeof text === 'string')) as Labels;
}
