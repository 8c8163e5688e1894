import { type SourceFile, textOf, withSourceLines } from '../document/source';
import { groupBy } from '../model/collections';
import { type Diagnostic, isError, type Location } from '../model/diagnostic';
import type { Slo } from '../model/slo';

/**
 * An action that only Helm can fill in: one of its objects, an `include`, or braces that are quoted
 * to get through it. Sloth's `{{.window}}` and Prometheus's `{{ $labels.job }}` are none of these.
 */
const HELM_ACTION =
  /\{\{[^{}]*(\.(Values|Release|Chart|Capabilities|Files)\b|\binclude "|[`"]\{\{)/;

const FIX = 'Render it first: helm template CHART | slo validate -';

/**
 * A chart's template that was not rendered has many problems with one cause, so one error replaces
 * them. If it happens to be valid, its SLOs may select by the unfilled text, which gets a warning.
 */
export function withTemplateAdvice(
  diagnostics: readonly Diagnostic[],
  files: readonly SourceFile[],
  slos: readonly Slo[],
): Diagnostic[] {
  const byFile = groupBy(diagnostics, ({ location }) => location?.file);
  const filesWithSlos = new Set(slos.map(({ location }) => location.file));
  for (const file of files) {
    const own = byFile.get(file.name) ?? [];
    const isInvalid = own.some(isError);
    const location = isInvalid || filesWithSlos.has(file.name) ? firstAction(file) : undefined;
    if (location === undefined) continue;
    const level = isInvalid ? 'error' : 'warning';
    const message = 'this is a Helm template that has not been rendered';
    const advice = { level, code: 'helm_template', message, fix: FIX, location } as const;
    byFile.set(file.name, [...withSourceLines([advice], [file]), ...(isInvalid ? [] : own)]);
  }
  return [...byFile.values()].flat();
}

function firstAction({ name: file, content }: SourceFile): Location | undefined {
  const lines = textOf(content).split('\n');
  const index = lines.findIndex((line) => !/^\s*#/.test(line) && HELM_ACTION.test(line));
  const line = lines[index];
  return line === undefined
    ? undefined
    : { file, line: index + 1, column: line.search(HELM_ACTION) + 1 };
}
