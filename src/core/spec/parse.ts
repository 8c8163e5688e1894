import { isMapping } from '../document/fields';
import { capped } from '../document/limits';
import type { Place } from '../document/place';
import { type SourceFile, textOf, withSourceLines } from '../document/source';
import { readDocuments, type ReadFile } from '../document/yaml';
import { groupBy, uniqueBy } from '../model/collections';
import { type Diagnostic, isError, type Location } from '../model/diagnostic';
import type { Slo } from '../model/slo';
import type { SpecDefaults } from './defaults';
import { isForeign, readForeign } from './formats';
import { type InvalidSpec, separateInvalid } from './invalid';
import { link } from './link';
import { isNative, readNative } from './native/read';
import { isObjective, namespaceOf, OBJECTIVE, objectsIn, resourceName } from './resources';

export interface LoadedSpecs {
  /** In the order of their files. A spec with an error gives none. */
  readonly slos: Slo[];
  readonly diagnostics: Diagnostic[];
  /** The SLOs that can be used in spite of the errors, which are in other specs. */
  readonly valid: Slo[];
  readonly invalid: InvalidSpec[];
}

/** Of two specs with one id, the one that keeps it. Otherwise that is the first. */
export type Preference = (slo: Pick<Slo, 'id' | 'labels' | 'location'>) => boolean;

/** Reads specs of any format, and finds every problem in them and between them. */
export function parseSpecs(
  files: readonly SourceFile[],
  defaults: SpecDefaults = {},
  isPreferred: Preference = (): boolean => false,
): LoadedSpecs {
  const read = withoutReplaced(files.map(readDocuments));
  const specs = read.flatMap((file) => readNative(file.documents, defaults));
  const others = read.flatMap((file) => file.documents).filter((one) => !isNative(one));
  const byNamespace = groupBy(others.filter(isForeign), ({ document }) => document.namespace);
  const imported = [...byNamespace.values()].flatMap((some) => readForeign(some, defaults));
  others.filter((one) => !isForeign(one)).forEach(refuseAsNoSpec);
  const inOrder = byPlace(files);
  const slos = link(specs, imported).sort(inOrder);

  const uses = [
    ...specs.flatMap<IdUse>((one) =>
      one.drafts.length > 0 ? one.drafts : [{ ...one, labels: {} }],
    ),
    ...imported,
  ].sort((a, b) => +isPreferred(b) - +isPreferred(a) || inOrder(a, b));
  // An object that several SLOs refer to is read, and reported on, once for each.
  const found = uniqueBy(
    read.flatMap((file) => file.diagnostics),
    ({ location, message }) => JSON.stringify([location, message]),
  );
  const all = [...found, ...withSourceLines(duplicateIds(uses), files)].sort(inOrder);
  const byFile = groupBy(all, ({ location }) => location?.file);
  const used = new Set(slos.map(({ location }) => location.file));
  const shown = read.flatMap((file) =>
    withTemplateAdvice(file, byFile.get(file.name) ?? [], used.has(file.name)),
  );
  return { slos, diagnostics: capped(shown.sort(inOrder)), ...separateInvalid(read, slos, all) };
}

/** An Objective in a file takes the place of the cluster's, so it can be tried before it is applied. */
function withoutReplaced(files: readonly ReadFile[]): ReadFile[] {
  const replaced = files
    .flatMap(({ namespace, documents }) => (namespace ? [] : documents))
    .flatMap((document) => objectsIn(document).filter(isObjective))
    .map((one) =>
      resourceName(namespaceOf(one) ?? '', OBJECTIVE.kind, one.text('metadata', 'name')),
    );
  return files.filter(({ name, namespace }) => !namespace || !replaced.includes(name));
}

function refuseAsNoSpec(document: Place): void {
  const keys = isMapping(document.value) ? Object.keys(document.value) : [];
  const misspelled = keys.find((key) => /^(sl.s?|sil|lsi|si)$/i.test(key));
  if (misspelled !== undefined) {
    const [message, fix] = [`unknown key "${misspelled}"`, 'Did you mean "sli"?'];
    return document.at(misspelled).report({ code: 'unknown_key', message, fix, onKey: true });
  }
  // A file that is no spec may hold credentials, so its source line is not shown.
  document.diagnostics.push({
    level: 'error',
    code: 'not_a_spec',
    message: 'this is not a spec in any format that slo reads',
    fix: 'Put the keys under "sli:", or move the file out of the spec folder.',
    location: document.location,
  });
}

/**
 * An action that only Helm can fill in: one of its objects, an `include`, or braces that are quoted
 * to get through it. Sloth's `{{.window}}` and Prometheus's `{{ $labels.job }}` are none of these.
 */
const HELM_ACTION =
  /\{\{[^{}]*(\.(Values|Release|Chart|Capabilities|Files)\b|\binclude "|[`"]\{\{)/;

/**
 * A chart's template that was not rendered has many problems with one cause, so one error replaces
 * them. If it happens to be valid, its SLOs may select by the unfilled text, which gets a warning.
 */
function withTemplateAdvice(file: SourceFile, own: Diagnostic[], hasSlos: boolean): Diagnostic[] {
  const level = own.some(isError) ? 'error' : 'warning';
  const lines = level === 'error' || hasSlos ? textOf(file.content).split('\n') : [];
  const columns = lines.map((line) => (/^\s*#/.test(line) ? 0 : line.search(HELM_ACTION) + 1));
  const index = columns.findIndex((column) => column > 0);
  if (index === -1) return own;
  const location = { file: file.name, line: index + 1, column: columns[index] ?? 1 };
  const message = 'this is a Helm template that has not been rendered';
  const fix = 'Render it first: helm template CHART | slo validate -';
  const advice = withSourceLines(
    [{ level, code: 'helm_template', message, fix, location }],
    [file],
  );
  return level === 'error' ? advice : [...advice, ...own];
}

type IdUse = Parameters<Preference>[0];

function duplicateIds(uses: readonly IdUse[]): Diagnostic[] {
  const firsts = new Map<string, Location>();
  return uses.flatMap(({ id, location }): Diagnostic[] => {
    const first = firsts.get(id);
    if (first === undefined) firsts.set(id, location);
    if (first === undefined || id === '') return [];
    const message = `the id "${id}" is already taken, at ${first.file}:${first.line}`;
    const fix = 'Give one of the two another name or id.';
    return [{ level: 'error', code: 'duplicate_id', message, fix, location }];
  });
}

type Placed = { readonly location?: Location };

/** By file, line and column. */
function byPlace(files: readonly SourceFile[]): (a: Placed, b: Placed) => number {
  const ranks = new Map(files.map(({ name }, rank) => [name, rank]));
  const rankOf = ({ file }: Location): number => ranks.get(file) ?? 0;
  return ({ location: a }, { location: b }) =>
    a && b ? rankOf(a) - rankOf(b) || a.line - b.line || a.column - b.column : 0;
}
