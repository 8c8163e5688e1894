/** Writes YAML with comments, line by line. */
import { printable } from '../../core/model/text';

/** `false` and `undefined` are left out, so that a line can have a condition. */
export type Lines = string | false | undefined | readonly Lines[];

export function flatten(lines: Lines): string[] {
  if (typeof lines === 'string') return [lines];
  return lines ? lines.flatMap(flatten) : [];
}

export function block(key: string, ...lines: readonly Lines[]): string[] {
  return [`${key}:`, ...flatten(lines).map((line) => line && `  ${line}`)];
}

export function comment(...sentences: readonly Lines[]): string[] {
  const lines = printable(flatten(sentences).join(' ')).match(/\S.{0,88}(?= |$)|\S+/g) ?? [];
  return lines.map((line) => `# ${line}`);
}

export function list(values: readonly string[]): string {
  return `[${values.map(scalar).join(', ')}]`;
}

/** Whatever a label holds stays one text. */
export function scalar(text: string): string {
  if (/^[a-z]([\w ./-]*\w)?$/i.test(text) && !/^(true|false|null)$/i.test(text)) return text;
  if (printable(text) === text) return `'${text.replaceAll("'", "''")}'`;
  return printable(JSON.stringify(text));
}
