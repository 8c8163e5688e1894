/** Workflow commands, which GitHub Actions turns into annotations on a spec's line. */
import type { Diagnostic, Location } from '../core/model/diagnostic';
import { listOf, printable } from '../core/model/text';
import { withoutLogCommands } from './escape';

export interface Annotation {
  readonly level: 'error' | 'warning';
  readonly title: string;
  readonly message: string;
  readonly location?: Location;
}

/** Gives a file's path from the root of the repository. */
export type Locate = (file: string) => string;

/** GitHub drops the annotations of a step beyond these. */
const MOST_PER_LEVEL = 10;
const LONGEST_MESSAGE = 4000;

export function diagnosticAnnotations(diagnostics: readonly Diagnostic[]): Annotation[] {
  return diagnostics.map(({ level, code, message, fix, location }) => {
    return { level, title: code, message: fix ? `${message}. ${fix}` : message, location };
  });
}

export function annotate(annotations: readonly Annotation[], locate: Locate): string {
  return (['error', 'warning'] as const)
    .flatMap((level) => withinLimit(annotations.filter((one) => one.level === level)))
    .map((annotation) => `${command(annotation, locate)}\n`)
    .join('');
}

function withinLimit(annotations: readonly Annotation[]): readonly Annotation[] {
  const rest = annotations.slice(MOST_PER_LEVEL - 1);
  if (rest[0] === undefined || rest.length === 1) return annotations;
  const titles = rest.map(({ title }) => title);
  const last = { level: rest[0].level, title: `${rest.length} more`, message: listOf(titles, 30) };
  return [...annotations.slice(0, MOST_PER_LEVEL - 1), last];
}

function command({ level, title, message, location }: Annotation, locate: Locate): string {
  const place = location && { file: locate(location.file), line: String(location.line) };
  const properties = Object.entries({ ...place, title }).map(([name, value]) => {
    return `${name}=${escapeData(value).replace(/[:,]/g, encodeURIComponent)}`;
  });
  return `::${level} ${properties.join(',')}::${escapeData(message)}`;
}

function escapeData(text: string): string {
  return withoutLogCommands(printable(text)).slice(0, LONGEST_MESSAGE).replaceAll('%', '%25');
}
