import type { Diagnostic, Location } from '../core/model/diagnostic';
import { plural, printable } from '../core/model/text';
import { type Style, widthOf, wrap } from './style';

/** How much of a long line is shown before the place that is pointed at. */
const LEAD_IN = 24;
const LONGEST_MESSAGE = 1000;

/** Each problem with its place, source line and fix. Ends with a newline, unless there are none. */
export function renderDiagnostics(diagnostics: readonly Diagnostic[], style: Style): string {
  return diagnostics.map((diagnostic) => `${linesOf(diagnostic, style).join('\n')}\n`).join('\n');
}

/** `2 errors and 1 warning`; empty without problems. */
export function countDiagnostics(diagnostics: readonly Diagnostic[]): string {
  return (['error', 'warning'] as const)
    .map((level) => ({ level, count: diagnostics.filter((one) => one.level === level).length }))
    .flatMap(({ level, count }) => (count > 0 ? [plural(count, level)] : []))
    .join(' and ');
}

/** A problem and its fix on one line. Without `place`, it begins with the file and the line. */
export function describeDiagnostic(diagnostic: Diagnostic, place?: string): string {
  const { message, fix = '', location } = diagnostic;
  const start = place ?? (location ? `${location.file}:${location.line}: ` : '');
  return `${start}${message.replace(/[^.?]$/, '$&.')} ${fix}`.trim();
}

function linesOf(diagnostic: Diagnostic, style: Style): string[] {
  const { level, code, message, fix, location, excerpt } = diagnostic;
  const { chalk, columns } = style;
  const paint = level === 'error' ? chalk.red : chalk.yellow;
  // One line, in the form that editors and CI logs turn into a link.
  const place = location ? `${printable(location.file)}:${location.line}:${location.column}: ` : '';
  const headline = `${chalk.bold(place)}${paint.bold(`${level}:`)} ${brief(message)} ${chalk.dim(`[${code}]`)}`;
  return [
    headline,
    ...(location && excerpt ? excerptLines(location, excerpt, paint, style) : []),
    ...(fix ? [wrap(brief(fix), columns, '       ', `  ${chalk.cyan('fix:')} `)] : []),
  ];
}

function brief(text: string): string {
  const half = LONGEST_MESSAGE / 2;
  return printable(
    text.length > LONGEST_MESSAGE ? `${text.slice(0, half)}…${text.slice(-half)}` : text,
  );
}

function excerptLines(
  { line, column }: Location,
  { text, length }: NonNullable<Diagnostic['excerpt']>,
  paint: (text: string) => string,
  { chalk, columns }: Style,
): string[] {
  const number = `  ${line}`;
  const room = Math.max(2 * LEAD_IN, columns - number.length - 5);
  const start = column - 1;
  const from = start + Math.min(length, LEAD_IN) <= room ? 0 : start - LEAD_IN;
  const to = from + room;
  const shown = (a: number, b: number): string => printable(text.slice(a, b).replaceAll('\t', ' '));
  const before = `${from > 0 ? '…' : ''}${shown(from, start)}`;
  const marked = shown(start, Math.min(start + length, to));
  const carets = '^'.repeat(Math.max(1, widthOf(marked)));
  return [
    `${chalk.dim(`${number} |`)} ${before}${shown(start, to)}${text.length > to ? '…' : ''}`,
    `${chalk.dim(`${' '.repeat(number.length)} |`)} ${' '.repeat(widthOf(before))}${paint(carets)}`,
  ];
}
