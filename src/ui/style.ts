import { Chalk, type ChalkInstance } from 'chalk';
import stringWidth from 'string-width';
import wrapAnsi from 'wrap-ansi';

/** How text may look where it is going. */
export interface Style {
  readonly chalk: ChalkInstance;
  readonly columns: number;
  /** It is a terminal, where a word can be a link. */
  readonly hasLinks?: boolean;
}

/** For files, pipes and mail. */
export const PLAIN: Style = { chalk: new Chalk({ level: 0 }), columns: 80 };

const ONE_CELL_EACH = /^[ -~·×–…█░≈]*$/;

/** Terminal cells: colours take none, and an East Asian character takes two. */
export function widthOf(text: string): number {
  return ONE_CELL_EACH.test(text) ? text.length : stringWidth(text);
}

/** Breaks between words where it can. Every line starts with `indent`, the first with `lead`. */
export function wrap(text: string, columns: number, indent = '', lead = indent): string {
  const room = Math.max(10, columns - Math.max(widthOf(indent), widthOf(lead)));
  if (ONE_CELL_EACH.test(text) && text.length <= room) return lead + text.trim();
  return lead + wrapAnsi(text, room, { hard: true }).replaceAll('\n', `\n${indent}`);
}

/** Shortens uncoloured text in the middle, since names often differ only at their ends. */
export function truncate(text: string, width: number): string {
  if (widthOf(text) <= width) return text;
  const characters = [...text];
  const head = leading(characters, Math.ceil((width - 1) / 2)).join('');
  const tail = leading(characters.reverse(), width - 1 - widthOf(head));
  return `${head}…${tail.reverse().join('')}`;
}

function leading(characters: readonly string[], width: number): string[] {
  let used = 0;
  const end = characters.findIndex((character) => (used += widthOf(character)) > width);
  return characters.slice(0, end === -1 ? undefined : end);
}
