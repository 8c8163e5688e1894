import {
  capped,
  isMapping,
  locationOf,
  problemAt,
  readDocuments,
  type YamlDocument,
} from '../document/document';
import { type SourceFile, withSourceLines } from '../document/source';
import type { Diagnostic, Location } from '../model/diagnostic';
import type { Slo } from '../model/slo';
import type { SpecDefaults } from './defaults';
import { isForeign, readForeign } from './formats';
import { withTemplateAdvice } from './helm';
import { link } from './link';
import { isNative, readNative } from './native/read';

export interface LoadedSpecs {
  /** In the order of their files. A spec with an error gives none. */
  readonly slos: Slo[];
  readonly diagnostics: Diagnostic[];
}

/** Reads specs of any format, and finds every problem in them and between them. */
export function parseSpecs(files: readonly SourceFile[], defaults: SpecDefaults = {}): LoadedSpecs {
  const read = files.map(readDocuments);
  const documents = read.flatMap((file) => file.documents);
  const specs = read.flatMap((file) =>
    readNative(file.documents.filter(isNative), defaults, file.diagnostics),
  );
  const others = documents.filter((one) => !isNative(one));
  const foreign = readForeign(others.filter(isForeign), defaults);
  const unrecognised = others.filter((one) => !isForeign(one)).map(notASpec);
  const slos = link(specs, foreign.slos);

  const inOrder = byPlace(files);
  const uses = [
    ...specs.flatMap<IdUse>((one) => (one.drafts.length > 0 ? one.drafts : [one])),
    ...foreign.slos,
  ];
  const duplicates = withSourceLines(duplicateIds(uses.sort(inOrder)), files);
  const diagnostics = [
    ...read.flatMap((file) => file.diagnostics),
    ...foreign.diagnostics,
    ...unrecognised,
    ...duplicates,
  ];
  return {
    slos: slos.sort(inOrder),
    diagnostics: capped(withTemplateAdvice(diagnostics, files, slos).sort(inOrder)),
  };
}

function notASpec(document: YamlDocument): Diagnostic {
  const keys = isMapping(document.value) ? Object.keys(document.value) : [];
  const misspelled = keys.find((key) => /^(sl.s?|sil|lsi|si)$/i.test(key));
  if (misspelled !== undefined) {
    const [message, fix] = [`unknown key "${misspelled}"`, 'Did you mean "sli"?'];
    return problemAt(document, [misspelled], { code: 'unknown_key', message, fix, onKey: true });
  }
  // A file that is no spec may hold credentials, so its source line is not shown.
  return {
    level: 'error',
    code: 'not_a_spec',
    message: 'this is not a spec in any format that slo reads',
    fix: 'Put the keys under "sli:", or move the file out of the spec folder.',
    location: locationOf(document, []),
  };
}

type IdUse = Pick<Slo, 'id' | 'location'>;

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

function byPlace(files: readonly SourceFile[]): (a: Placed, b: Placed) => number {
  const ranks = new Map(files.map(({ name }, rank) => [name, rank]));
  return ({ location: a }, { location: b }) => {
    if (a === undefined || b === undefined)
      return Number(b === undefined) - Number(a === undefined);
    return (
      (ranks.get(a.file) ?? 0) - (ranks.get(b.file) ?? 0) || a.line - b.line || a.column - b.column
    );
  };
}
