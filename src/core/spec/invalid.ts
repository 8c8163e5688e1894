/** Ties each error to the spec that it is in, so that the other specs can still be used. */
import { isMapping } from '../document/fields';
import { capped } from '../document/limits';
import type { Place } from '../document/place';
import { textOf } from '../document/source';
import type { ReadFile } from '../document/yaml';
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
  const text = textOf(content);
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
      .filter(({ location }) => !isBefore(location, whole.location) && isBefore(location, end))
      .flatMap((one) => objectsIn(one).flatMap(partsOfObject));
    return first ? [{ ...first, location: whole.location }, ...others] : [whole];
  });
}

function partsOfObject(object: Place): Part[] {
  const namespace = namespaceOf(object);
  const part = (place: Place, id: string, isSpec: boolean, labels?: unknown): Part => ({
    id: idIn(namespace, id) || undefined,
    labels: { ...labelsIn(labels), ...(namespace && { namespace }) },
    text: JSON.stringify(place.value ?? null),
    isParsed: true,
    location: place.location,
    isSpec,
  });
  const name = object.text('metadata', 'name');
  const file = isObjective(object) ? object.at('spec') : object;
  const specs = file.items('sli').map((spec) => {
    const slug = slugOf(spec.text('name') || spec.text('covered_experience_id'));
    return part(spec, spec.text('id') || slug || name, true, spec.at('labels').value);
  });
  const [first, ...others] = specs;
  if (first) return [{ ...first, location: object.location }, ...others];
  const kind = object.text('kind');
  const isSloth = object.has('slos') || kind === 'PrometheusServiceLevel';
  const id = isSloth ? object.text('service') || object.text('spec', 'service') : name;
  return [part(object, id, /SLO$|Objective$/.test(kind) || object.has('feature_category'))];
}

function labelsIn(value: unknown): Labels {
  const entries = Object.entries(isMapping(value) ? value : {});
  return Object.fromEntries(entries.filter(([, text]) => typeof text === 'string')) as Labels;
}
